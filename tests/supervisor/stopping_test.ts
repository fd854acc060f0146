// RC_KILL=mixed, RC_STOP and rc reload NAME.
import assert from "node:assert/strict";
import { page, psql, setUpNginx, setUpPostgres } from "../support/daemons.ts";
import { alive, freePort, stub, test, until } from "../support/mod.ts";
import { appears, awaitFile, configure, shell, SLEEPER } from "../support/services.ts";

const childrenOf = (box, pid) =>
  box.read(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean).map(Number);

test("with RC_KILL=mixed, postgres finishes a running query", async (box) => {
  const [port, bin] = [freePort(), await setUpPostgres(box)];
  configure(
    box,
    { db: stub(`${bin}/postgres -D data -h 127.0.0.1 -p ${port} -k "" -F`) },
    `RC_USER=postgres\nRC_KILL=mixed\nRC_STOP_TIMEOUT=1m\nRC_READY="exec:pg_isready -h 127.0.0.1 -p ${port}"`,
  );
  await box.supervise();
  await box.ok("start", "db");
  const query = psql(box, port, "select 'whole', pg_sleep(3)");
  const active = "select count(*) from pg_stat_activity where wait_event = 'PgSleep'";
  await until("the query", async () => (await psql(box, port, active)).stdout === "1\n");
  await box.ok("stop", "db");
  assert.deepEqual(await query, { code: 0, stdout: "whole|\n", stderr: "" });
  assert.deepEqual([(await box.status()).db.last_exit, box.processes().length], [0, 1]);
}, { needs: ["root", "psql", "pg_ctlcluster", "runuser"] });

test(
  "with RC_KILL=mixed, nginx's workers do not outlive a killed master; it reloads by signal",
  async (box) => {
    const port = freePort();
    configure(
      box,
      { web: stub(setUpNginx(box, port)) },
      `RC_KILL=mixed\nRC_STOP_TIMEOUT=1h\nRC_RELOAD=HUP\nRC_READY=http://127.0.0.1:${port}/`,
    );
    await box.supervise();
    const { pid } = await box.reaches(
      "web",
      "running",
      ({ pid }) => childrenOf(box, pid).length === 2,
    );
    const workers = childrenOf(box, pid);
    Deno.kill(pid, "SIGKILL");
    const next = await box.reaches("web", "running", (row) => row.pid !== pid);
    assert.deepEqual([workers.filter(alive), next.restarts, await page(port)], [[], 1, "one"]);
    setUpNginx(box, port, "off", "two");
    assert.equal(await box.ok("reload", "web"), "web: reloaded\n");
    await until("the new page", async () => await page(port) === "two");
    assert.equal((await box.status()).web.pid, next.pid);
  },
  { needs: ["nginx"] },
);

const WITH_WORKER = shell(
  `(trap "touch worker.signalled" TERM; touch worker.up; while :; do sleep 0.05; done) & echo $! >worker.pid; ` +
    `trap "touch asked; ${awaitFile("go")}; exit" TERM; ${awaitFile("worker.up")}; touch up; wait`,
);

for (const how of ["rc stop", "a successor", "the time-out"]) {
  test(`RC_KILL=mixed signals the main process alone, and then ends the rest: ${how}`, async (box) => {
    const timeout = how === "the time-out" ? "300ms" : "1h";
    configure(box, { a: WITH_WORKER }, `RC_KILL=mixed\nRC_STOP_TIMEOUT=${timeout}`);
    const rc = await box.supervise();
    // By then a successor would know which process is the main one.
    await rc.sees(/a: started/);
    await appears(box, "up");
    const worker = await box.pidIn("worker.pid");
    if (how === "a successor") await rc.stop("SIGKILL").then(() => box.supervise());
    const stopping = box.rc("stop", "a");
    if (how !== "the time-out") {
      await appears(box, "asked");
      assert.deepEqual([(await box.status()).a.state, alive(worker)], ["stopping", true]);
      box.write({ go: "" });
    }
    assert.equal((await stopping).code, 0);
    assert.equal(alive(worker), false);
    assert.throws(() => Deno.statSync(box.path("worker.signalled")));
  });
}

test("RC_STOP asks in place of the signal, and gets MAINPID in every spelling", async (box) => {
  box.write({ "ask.sh": '#!/bin/sh\necho "asking $MAINPID $*"; touch quit\n' });
  configure(
    box,
    { a: shell(`trap "touch signalled" TERM; sleep 1000 & ${awaitFile("quit")}; sleep 0.2`) },
    'RC_STOP="exec:./ask.sh ${MAINPID} $MAINPID --pid=${MAINPID}"\nRC_STOP_TIMEOUT=1h',
  );
  assert.equal(await box.ok("check", "--strict"), "no problems found\n");
  const rc = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  await box.ok("stop", "a");
  await rc.sees(new RegExp(`a: asking ${pid} ${pid} ${pid} --pid=${pid}\n`));
  assert.deepEqual([(await box.status()).a.last_exit, box.processes().length], [0, 1]);
  assert.throws(() => Deno.statSync(box.path("signalled")));
});

test("a RC_STOP that fails gives way to the signal, and one that hangs to the time-out", async (box) => {
  configure(
    box,
    { fails: SLEEPER, hangs: SLEEPER, crashes: stub("false") },
    'fails_RC_STOP=exec:false\nfails_RC_STOP_TIMEOUT=1h\nhangs_RC_STOP="exec:sleep 1000"\n' +
      'hangs_RC_STOP_TIMEOUT=200ms\ncrashes_RC_STOP="exec:touch asked"\nRC_RESTART=never',
  );
  const rc = await box.supervise();
  await box.ok("start", "--settle", "0", "fails", "hangs");
  await box.reaches("crashes", "failed");
  await box.ok("stop", "fails", "hangs");
  const { fails, hangs } = await box.status();
  assert.deepEqual([fails.last_exit, hangs.last_exit], [143, 137]);
  await rc.sees(/fails: RC_STOP failed: exited with status 1; sending SIGTERM/);
  await until("the hook to end", () => box.processes().length === 1);
  assert.throws(() => Deno.statSync(box.path("asked")));
});

const SCRIPT = (extra) =>
  `#!/bin/sh\n. /etc/rc.subr\nname=\${0##*/}\nstart_cmd=:\nstop_cmd=:\n${extra}\nrun_rc_command "$1"\n`;

test("rc reload NAME uses a command or a script's reload, and says if there is neither", async (box) => {
  configure(
    box,
    {
      command: SLEEPER,
      failing: SLEEPER,
      hanging: SLEEPER,
      plain: SLEEPER,
      off: SLEEPER,
      script: SCRIPT('extra_commands=reload\nreload_cmd="touch reloaded"'),
      mute: SCRIPT(""),
    },
    [
      `command_RC_RELOAD="exec:sh -c 'echo $MAINPID >seen'"\noff_ENABLED=MANUAL`,
      `failing_RC_RELOAD="exec:sh -c 'echo bad line 3 >&2; exit 2'"`,
      'hanging_RC_RELOAD="exec:sleep 1000"\nhanging_RC_HOOK_TIMEOUT=100ms',
    ].join("\n"),
  );
  await box.supervise();
  await box.ok(
    "start",
    "--settle",
    "0",
    "command",
    "failing",
    "hanging",
    "plain",
    "script",
    "mute",
  );
  await box.ok("set", "plain_RC_ENV=A=1");
  const before = await box.status();
  const { code, stdout, stderr } = await box.rc("reload", "*", "off");
  assert.deepEqual([code, stdout], [1, "command: reloaded\nscript: reloaded\n"]);
  assert.match(
    stderr,
    /failing: exited with status 2: "bad line 3"\n.*hanging: timed out.*\n.*mute: it has no way.*\n.*off: it is not running\n.*plain: it has no way to reload \(set RC_RELOAD/,
  );
  await appears(box, "reloaded");
  assert.deepEqual([Number(box.read("seen")), (await box.status()).plain.pid], [
    before.command.pid,
    before.plain.pid,
  ]);
  assert.equal((await box.rc("reload", "--dry-run", "plain")).code, 2);
});

test("a process from before a reload is stopped by its own RC_STOP", async (box) => {
  configure(
    box,
    { a: stub("sleep ${T}") },
    `T=1000\nRC_STOP="exec:sh -c 'echo \${T} >>asked; kill $MAINPID'"`,
  );
  await box.supervise();
  const { pid } = await box.reaches("a", "running");
  await box.ok("set", "T=2000");
  await box.ok("reload");
  await box.reaches("a", "running", (row) => row.pid !== pid);
  await box.ok("stop", "a");
  assert.equal(box.read("asked"), "1000\n2000\n");
});
