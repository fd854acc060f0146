// What rc start reports, retries, and the hooks around a start.
import assert from "node:assert/strict";
import { alive, RC, stub, test, until } from "../support/mod.ts";
import {
  appears,
  awaitFile,
  configure,
  environmentOf,
  lines,
  shell,
  SLEEPER,
} from "../support/services.ts";

test("start and restart watch a service that has no readiness check", async (box) => {
  configure(box, { db: stub("redis-server --no-such-option"), good: SLEEPER, job: stub("true") }, [
    "job_ENABLED=MANUAL",
  ]);
  await box.supervise();
  for (const verb of ["start", "restart"]) {
    const { code, stdout, stderr } = await box.rc(verb, "--settle", "3s", "db", "good", "job");
    assert.deepEqual([code, stdout], [1, `good: ${verb}ed\njob: ${verb}ed\n`]);
    assert.match(stderr, /^rc: db: exited with status 1\n( {4}.*\n)+$/);
    assert.equal(stderr.match(/no-such-option/g).length, 1, "the lines of this run alone");
  }
  assert.ok((await box.status()).good.uptime_s >= 3);
  assert.equal((await box.rc("start", "--settle", "soon", "db")).code, 2);
}, { needs: ["redis-server"] });

test("the watch is a second by default, and --settle 0 turns it off", async (box) => {
  configure(box, { a: SLEEPER, late: shell(`${awaitFile("go")}; exit 4`) }, "RC_RESTART=never");
  await box.supervise();
  await box.ok("restart", "a");
  assert.ok((await box.status()).a.uptime_s >= 1);
  await box.ok("restart", "--settle", "0", "late");
  const { pid } = await box.reaches("late", "running");
  const watching = box.rc("restart", "--settle", "1h", "late");
  await box.reaches("late", "running", (row) => row.pid !== pid);
  box.write({ go: "" });
  assert.deepEqual(await watching, {
    code: 1,
    stdout: "",
    stderr: "rc: late: exited with status 4\n",
  });
});

test("uptime: holds dependents and rc status back", async (box) => {
  configure(
    box,
    { db: SLEEPER, slow: SLEEPER, web: SLEEPER },
    "db_RC_READY=uptime:700ms\nslow_RC_READY=uptime:1h\nweb_RC_REQUIRE=db",
  );
  await box.supervise();
  await box.reaches("web", "running");
  const { db, web, slow } = await box.status();
  assert.ok(db.uptime_s - web.uptime_s > 0.55);
  assert.deepEqual([slow.reason, (await box.rc("status", "slow")).code], [
    "waiting for uptime:1h",
    1,
  ]);
});

test("RC_RETRIES gives up, and only then does RC_CRITICAL end the supervisor", async (box) => {
  configure(box, { a: shell("echo run >>runs; exit 5") }, "RC_RETRIES=2\nRC_BACKOFF_MIN=1ms");
  const rc = await box.supervise();
  assert.equal((await box.reaches("a", "failed")).reason, "exited with status 5");
  assert.equal(lines(box.read("runs")).length, 3);
  await rc.stop();
  await box.ok("set", "RC_CRITICAL=YES");
  assert.deepEqual([(await box.rc("supervise")).code, lines(box.read("runs")).length], [5, 6]);
});

test("a critical service whose requirement has failed for good ends the supervisor", async (box) => {
  configure(
    box,
    { migrate: stub("false"), web: SLEEPER },
    "migrate_RC_ONESHOT=YES\nmigrate_RC_RETRIES=1\nweb_RC_REQUIRE=migrate\nweb_RC_CRITICAL=YES",
  );
  const { code, stderr } = await box.rc("supervise");
  assert.equal(code, 1);
  assert.match(stderr, /web: is critical, and needs migrate, which has failed/);
});

test("services get HOME, USER and LOGNAME, from the user database if need be", async (box) => {
  configure(box, {
    git: stub("git config --global user.name someone"),
    a: stub(`sh -c 'exec sleep 1000' "\${USER:-nobody}" "\${HOME}"`),
  }, "git_RC_ONESHOT=YES");
  const cache = { DENO_DIR: box.path("cache") };
  const first = await box.supervise([], { HOME: box.dir, ...cache });
  await box.reaches("git", "done");
  assert.match(box.read(".gitconfig"), /someone/);
  const explained = JSON.parse(await box.ok("explain", "--json", "a"));
  assert.deepEqual(explained.argv.slice(-2), ["nobody", box.env.HOME]);
  await first.stop();
  await box.ok("disable", "git");
  await box.spawn(["env", "-u", "HOME", RC, "supervise"], cache).sees(/supervising/);
  const { HOME, USER, LOGNAME } = environmentOf((await box.reaches("a", "running")).pid);
  const entry = (await box.sh("getent passwd $(id -u)")).stdout.split(":");
  assert.deepEqual([HOME, USER, LOGNAME], [entry[5], entry[0], entry[0]]);
}, { needs: ["git"] });

test("RC_PREPARE runs before each start, in the service's surroundings", async (box) => {
  box.write({
    "sub/prepare.sh":
      '#!/bin/sh\necho "preparing $A $(umask)"; echo N=$((N + 1)) >../env\n[ ! -e broken ]\n',
    env: "N=0\n",
  });
  configure(
    box,
    { a: shell('echo "main $N"; [ "$ONCE" ] || exec sleep 1000') },
    "RC_PREPARE=exec:./prepare.sh\nRC_CHDIR=sub\nRC_UMASK=027\nRC_ENV=A=1\nRC_ENV_FILE=env\nRC_RESTART=never",
  );
  const rc = await box.supervise();
  await rc.sees(/a: preparing 1 0027\n.*a: main 1\n/);
  await box.ok("restart", "--settle", "0", "a");
  await rc.sees(/a: main 2\n/);
  assert.equal(
    (await box.run([RC, "invoke", "a"], { ONCE: "1" })).stdout,
    "preparing 1 0027\nmain 3\n",
  );
  box.write({ "sub/broken": "" });
  assert.deepEqual(await box.rc("restart", "a"), {
    code: 1,
    stdout: "",
    stderr: "rc: a: RC_PREPARE exited with status 1\n    preparing 1 0027\n",
  });
  await box.reaches("a", "failed");
  assert.equal((await box.rc("invoke", "a")).code, 137);
  assert.equal(rc.stdout.match(/main/g).length, 2);
});

test("a RC_PREPARE that hangs can be stopped, and times out", async (box) => {
  configure(
    box,
    { a: shell("touch ran"), b: shell("touch ran") },
    'RC_PREPARE="exec:sleep 1000"\nb_RC_READY_TIMEOUT=100ms\nRC_RESTART=never',
  );
  await box.supervise();
  await box.reaches("a", "starting", ({ reason }) => reason === "waiting for RC_PREPARE to finish");
  assert.match((await box.reaches("b", "failed")).reason, /timed out.*RC_PREPARE/);
  await box.ok("stop", "a");
  assert.equal(box.processes().length, 1);
  assert.throws(() => Deno.statSync(box.path("ran")));
});

test("RC_ON_FAILURE hears of failures alone, even the one that ends the supervisor", async (box) => {
  box.write({
    "alert.sh":
      '#!/bin/sh\nsleep 0.1; echo "$RC_SERVICE|$RC_CAUSE|$RC_EXIT_STATUS|$1|$2" >>alerts\n',
  });
  configure(
    box,
    { a: shell(`${awaitFile("go")}; exit 3`), fine: stub("true"), unbound: SLEEPER },
    'RC_ON_FAILURE="exec:./alert.sh ${RC_CAUSE} x${RC_EXIT_STATUS}"\na_RC_CRITICAL=YES\n' +
      "fine_RC_RESTART=never\nunbound_RC_ENV_FILE=none",
  );
  const rc = await box.supervise();
  await until("an alert", () => /^unbound\|.*cannot read none/.test(box.read("alerts")));
  await box.ok("restart", "--settle", "0", "a");
  box.write({ go: "" });
  assert.equal(await rc.exit(), 3);
  assert.deepEqual(lines(box.read("alerts")).slice(1), [
    "a|exited with status 3|3|exited with status 3|x3",
  ]);
});

test("RC_ON_FAILURE has a time limit, never piles up, and holds nothing back", async (box) => {
  box.write({ "hang.sh": "#!/bin/sh\necho $$ >>$RC_SERVICE.pids; exec sleep 1000\n" });
  configure(
    box,
    { a: stub("false"), b: stub("false") },
    "RC_ON_FAILURE=exec:./hang.sh\nRC_BACKOFF_MAX=5ms\na_RC_HOOK_TIMEOUT=1h\nb_RC_HOOK_TIMEOUT=100ms",
  );
  const rc = await box.supervise();
  await rc.sees(/b: RC_ON_FAILURE failed: timed out after 100ms/);
  await appears(box, "a.pids");
  await until("many restarts", async () => (await box.status()).a.restarts > 30);
  assert.equal(lines(box.read("a.pids")).length, 1);
  assert.equal(await rc.stop(), 0);
  assert.deepEqual(lines(box.read("a.pids") + box.read("b.pids")).map(Number).filter(alive), []);
});

test("RC_ON_FAILURE never runs as root in place of a user that is unknown", async (box) => {
  configure(box, { a: SLEEPER }, 'RC_USER=no-such-user\nRC_ON_FAILURE="exec:touch ran"');
  const rc = await box.supervise();
  await box.reaches("a", "failed");
  await rc.stop();
  assert.throws(() => Deno.statSync(box.path("ran")));
});
