import assert from "node:assert/strict";
import { alive, RC, stub, test, until } from "../support/mod.ts";
import {
  append,
  configure,
  connect,
  environmentOf,
  lines,
  shell,
  SLEEPER,
} from "../support/services.ts";

test("status: table, JSON and exit status", async (box) => {
  configure(
    box,
    { web: SLEEPER, job: stub("true"), off: SLEEPER },
    "job_RC_ONESHOT=YES\noff_ENABLED=NO",
  );
  await box.supervise();
  assert.equal(Deno.statSync(box.path("rc.sock")).mode & 0o777, 0o600);
  const job = await box.reaches("job", "done");
  assert.deepEqual(job, {
    name: "job",
    state: "done",
    pid: null,
    uptime_s: null,
    restarts: 0,
    last_exit: 0,
    reason: null,
    cpu_s: null,
    memory_bytes: null,
  });
  const table = lines(await box.ok("status"));
  assert.deepEqual(table.map((line) => line.slice(0, 16)), [
    "NAME  STATE     ",
    "job   done      ",
    "off   disabled  ",
    "web   running   ",
  ]);
  const codes = [];
  for (const names of [["web", "job"], ["w*"], ["web", "off"], ["nope"]]) {
    codes.push((await box.rc("status", ...names)).code);
  }
  assert.deepEqual(codes, [0, 0, 1, 1]);
  assert.match((await box.rc("status", "wbe")).stderr, /did you mean web/);
  const onTerminal = async (env) => (await box.sh("script -qec 'rc status' /dev/null", env)).stdout;
  assert.ok((await onTerminal({})).includes("\x1b[32mrunning"));
  assert.ok(!(await onTerminal({ NO_COLOR: "1" })).includes("\x1b"));
}, { needs: ["script"] });

test("start, stop and restart take globs and wait; a stopped service stays stopped", async (box) => {
  configure(box, { web1: SLEEPER, web2: SLEEPER, web3: SLEEPER, db: SLEEPER }, "web3_ENABLED=NO");
  await box.supervise();
  await box.ok("start", "*");
  const before = await box.status();
  assert.equal(await box.ok("stop", "web*"), "web1: stopped\nweb2: stopped\n");
  assert.deepEqual([alive(before.web1.pid), alive(before.db.pid)], [false, true]);
  append(box, "web1_RC_ENV=A=1");
  await box.ok("reload");
  assert.equal((await box.status()).web1.state, "stopped");
  await box.ok("restart", "web1", "db");
  const after = await box.status();
  assert.deepEqual([after.web1.state, after.web2.state, after.db.restarts, alive(before.db.pid)], [
    "running",
    "stopped",
    1,
    false,
  ]);
  assert.equal(environmentOf(after.web1.pid).A, "1");
  for (const command of ["start", "stop", "restart"]) assert.equal((await box.rc(command)).code, 2);
  assert.deepEqual(await box.rc("start", "web3"), {
    code: 1,
    stdout: "",
    stderr: "rc: web3: it is disabled\n",
  });
});

test("start fails with the cause", async (box) => {
  configure(
    box,
    { early: shell("exit 9"), absent: stub("no-such-program"), blocked: SLEEPER },
    "early_RC_READY=notify\nblocked_RC_REQUIRE=absent",
  );
  await box.supervise();
  const { code, stderr } = await box.rc("start", "*");
  assert.equal(code, 1);
  assert.match(
    stderr,
    /absent: .*not found[^]*blocked: waiting for absent[^]*early: exited with status 9/,
  );
});

test("a MANUAL service runs once for each start", async (box) => {
  configure(box, { job: shell("echo ran >>runs") }, "job_ENABLED=MANUAL");
  await box.supervise();
  assert.equal((await box.status()).job.state, "stopped");
  for (const expected of ["ran\n", "ran\nran\n"]) {
    await box.ok("start", "job");
    await box.reaches("job", "done");
    assert.equal(box.read("runs"), expected);
  }
});

test("signal reaches the main process", async (box) => {
  configure(box, {
    a: shell('trap "echo got it" USR1; echo armed; while :; do sleep 1000 & wait; done'),
  });
  const rc = await box.supervise();
  await rc.sees(/armed/);
  await box.ok("signal", "usr1", "a");
  await rc.sees(/a: got it/);
  await box.ok("stop", "a");
  assert.deepEqual([
    (await box.rc("signal", "HUP", "a")).code,
    (await box.rc("signal", "NOPE", "a")).code,
  ], [1, 2]);
});

test("reload touches only what changed, and a dry run only tells", async (box) => {
  const reads = stub("env sleep 1000 ${A:+1}");
  configure(
    box,
    { same: SLEEPER, changed: reads, tuned: SLEEPER, off: SLEEPER, gone: SLEEPER },
    "changed_A=secret",
  );
  const rc = await box.supervise();
  await box.ok("start", "*");
  const before = await box.status();
  assert.equal(await box.ok("reload"), "nothing to change\n");
  configure(
    box,
    { same: SLEEPER, changed: reads, tuned: SLEEPER, fresh: SLEEPER },
    "tuned_RC_STOP_TIMEOUT=1s",
  );
  Deno.removeSync(box.path("rc.d/gone"));
  assert.deepEqual(
    lines(await box.ok("reload", "--dry-run")).map((line) => line.replace(/ +/g, " ")),
    [
      "restart changed changed: command, environment (changed_A)",
      "start fresh it is new",
      "stop gone it was removed",
      "stop off it is disabled now",
      "update tuned changed: RC_STOP_TIMEOUT",
    ],
  );
  assert.deepEqual(
    Object.values(await box.status()).map(({ pid }) => pid),
    Object.values(before).map(({ pid }) => pid),
  );
  Deno.kill(rc.pid, "SIGHUP");
  await box.reaches("fresh", "running");
  await box.reaches("off", "disabled");
  const { pid } = await box.reaches("changed", "running", ({ pid }) => pid !== before.changed.pid);
  assert.equal(environmentOf(pid).changed_A, undefined, "a removed variable is gone");
  await until("gone to go", async () => !(await box.status()).gone);
  assert.deepEqual(["same", "tuned", "off", "gone"].map((name) => alive(before[name].pid)), [
    true,
    true,
    false,
    false,
  ]);
});

test("a bad reload changes nothing", async (box) => {
  configure(box, { "a": stub("sleep ${T:?}"), b: SLEEPER }, "T=1000");
  const rc = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  const damages = [
    [() => append(box, "oops"), /rc.conf:4/],
    [() => Deno.removeSync(box.path("rc.conf")), /no file of the rc.conf path/],
    [
      () => configure(box, { a: stub("sleep ${T:?}"), b: SLEEPER }),
      /a stays as it was: .*T is required/,
    ],
    [() => Deno.removeSync(box.path("rc.d/a")), /a stays as it was: .*no stub/],
  ];
  for (const [damage, complaint] of damages) {
    damage();
    const { code, stderr } = await box.rc("reload");
    assert.equal(code, 1);
    assert.match(stderr, complaint);
    assert.equal((await box.status()).a.pid, pid);
  }
  await rc.sees(/reload failed.*rc.conf:4/);
});

test("reload restarts a wrapped service whose COMMAND changed", async (box) => {
  configure(box, { a: SLEEPER }, "WRAPPER=env");
  await box.supervise();
  box.write({ "rc.d/a": stub("sleep 999") });
  assert.match(await box.ok("reload"), /restart +a +changed: stub/);
});

test("rustrc's protocol, through socat", async (box) => {
  configure(
    box,
    { a: SLEEPER, manual: SLEEPER, off: SLEEPER },
    "manual_ENABLED=MANUAL\noff_ENABLED=NO",
  );
  await box.supervise();
  for (
    const [request, answer] of [
      ["services -l\n", /^a\nmanual\noff\n$/],
      ["services --list off nope", /^off\n$/],
      ["services -e '*'\n", /^a\nmanual\n$/],
      ["services --reload\r\n", /^$/],
      ["services -s manual off\n", /^manual: success\noff: error: .+\n$/],
      ["services --restart a\n", /^a: success\n$/],
      ["services -S manual a nope\n", /^manual: success\na: success\nnope: error: .+\n$/],
      ...[
        "services -s",
        "services -x",
        "dance",
        "services 'open",
        "",
        "{",
        '{"command":"stop","names":7}',
      ].map((bad) => [`${bad}\n`, /^error: .+\n$/]),
    ]
  ) {
    assert.match(
      (await box.sh('printf %s "$LINE" | socat -t 20 - UNIX-CONNECT:rc.sock', { LINE: request }))
        .stdout,
      answer,
      request,
    );
  }
  assert.equal((await box.status()).a.state, "stopped");
}, { needs: ["socat"] });

test("clients that hang, disconnect or send too much block nobody", async (box) => {
  configure(box, { a: SLEEPER });
  await box.supervise();
  const silent = [];
  for (let n = 0; n < 400; n++) silent.push(await connect(box));
  await silent.at(-1).write(new TextEncoder().encode("services -"));
  const hasty = await connect(box);
  await hasty.write(new TextEncoder().encode("services -R a\n"));
  hasty.close();
  const greedy = await connect(box);
  await assert.rejects(async () => {
    for (let sent = 0; sent < 1e8;) sent += await greedy.write(new Uint8Array(65536).fill(120));
  });
  await box.reaches("a", "running", ({ restarts }) => restarts === 1);
  for (const client of [...silent, greedy]) client.close();
});

test("the socket is chosen by flag or variable, may have a long path, or be left out", async (box) => {
  configure(box, { a: SLEEPER });
  const socket = `${"deep/".repeat(30)}rc.sock`;
  box.write({ [`${socket}.txt`]: "" });
  const rc = await box.supervise([], { RC_CONTROL_SOCK: socket });
  await box.ok("start", "--control-sock", socket, "a");
  assert.match((await box.rc("status")).stderr, /is rc supervise running/);
  await rc.stop();
  await (await box.supervise(["--no-control-sock"])).sees(/a: started/);
  assert.equal((await box.rc("status")).code, 1);
  assert.match((await box.rc("supervise", "--no-control-sock")).stderr, /already running/);
  assert.match((await box.rc("supervise", "--control-sock", "rc.conf")).stderr, /not a socket/);
  assert.equal((await box.run([RC, "supervise", "--control-sock", "none/rc.sock"])).code, 1);
  assert.equal(box.read("rc.conf"), "a_ENABLED=YES\n\n");
});
