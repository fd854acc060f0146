// RC_INSTANCES, RC_AUTOSTART and rc supervise NAME.
import assert from "node:assert/strict";
import { RC, stub, test, until } from "../support/mod.ts";
import { append, configure, environmentOf, lines, SLEEPER } from "../support/services.ts";

const states = async (box) =>
  Object.values(await box.status()).map(({ name, state }) => `${name} ${state}`).join(", ");

test("instances have their number, their overrides, and variables that go up", async (box) => {
  configure(
    box,
    {
      worker: stub(
        `sh -c 'echo "$* $SLOT $INSTANCE"; exec sleep 1000' sh \${NAME} \${INSTANCE} \${QUEUE} \${PORT} \${URL}`,
      ),
    },
    'worker_RC_INSTANCES="${COUNT}"\nRC_ENV="COUNT SLOT"\nRC_INCREMENT="PORT SLOT"\nworker_QUEUE=all\nworker_2_QUEUE=mail\nworker_PORT=8099\nworker_3_PORT=1\nURL="h:${PORT}"',
  );
  const env = { COUNT: "3", SLOT: "08" };
  assert.equal((await box.run([RC, "check", "--strict"], env)).stdout, "no problems found\n");
  const rc = await box.supervise([], env);
  await until("three lines", () => lines(rc.stdout).length === 3);
  assert.deepEqual(lines(rc.stdout).map((line) => line.slice(25)).sort(), [
    "worker.1: worker_1 1 all 8099 h:8099 08 1",
    "worker.2: worker_2 2 mail 8100 h:8100 09 2",
    "worker.3: worker_3 3 all 1 h:1 10 3",
  ]);
  assert.equal(await states(box), "worker.1 running, worker.2 running, worker.3 running");
  assert.equal(lines(await box.ok("logs", "worker")).length, 3);
  assert.match((await box.run([RC, "invoke", "worker"], env)).stderr, /name one, such as worker.1/);
  assert.match(
    (await box.run([RC, "check"], { ...env, SLOT: "x" })).stdout,
    /SLOT, which is not a whole number/,
  );
});

test("the name means all instances, and a new count touches only the difference", async (box) => {
  configure(
    box,
    { db: SLEEPER, web: SLEEPER },
    'db_RC_INSTANCES=2\nRC_REQUIRE=db\ndb_2_RC_READY="exec:test -e go"\ndb_3_RC_NICE=1',
  );
  assert.equal(await box.ok("check", "--strict"), "no problems found\n");
  await box.supervise();
  await box.reaches("db.1", "running");
  assert.equal((await box.status()).web.reason, "waiting for db.2 (starting)");
  box.write({ go: "" });
  await box.reaches("web", "running");
  const pids = async () =>
    ["db.1", "web"].map(((rows) => (name) => rows[name].pid)(await box.status()));
  const before = await pids();
  const plan = async (count) => {
    await box.ok("set", `db_RC_INSTANCES=${count}`);
    return JSON.parse((await box.rc("reload", "--json")).stdout).map(({ action, name }) =>
      `${action} ${name}`
    ).join();
  };
  assert.equal(await plan(3), "start db.3");
  assert.equal(await plan("many"), "keep db.1,keep db.2,keep db.3");
  assert.equal(await plan(1), "stop db.2,stop db.3");
  assert.deepEqual(await pids(), before);
  await until("the rest to go", async () => await states(box) === "db.1 running, web running");
  assert.equal(await box.ok("stop", "db"), "db.1: stopped\n");
  await plan(0);
  assert.match((await box.reaches("web", "waiting")).reason, /db.*disabled/);
});

test("RC_AUTOSTART=NO waits for rc start, and is then kept running", async (box) => {
  configure(box, { a: SLEEPER }, "RC_AUTOSTART=NO");
  await box.supervise();
  append(box, "RC_ENV=A=1");
  await box.ok("reload");
  assert.equal(await states(box), "a stopped");
  await box.ok("start", "--settle", "0", "a");
  const { pid } = (await box.status()).a;
  Deno.kill(pid, "SIGKILL");
  await box.reaches("a", "running", (row) => row.pid !== pid);
  append(box, "RC_ENV=A=2\nb_ALIASES=a");
  await box.ok("reload");
  await box.reaches("a", "running", ({ pid }) => environmentOf(pid).A === "2");
  append(box, "b_RC_AUTOSTART=YES");
  assert.match(await box.ok("reload"), /^start +b /);
});

test("rc supervise NAME starts only that and what it requires", async (box) => {
  configure(
    box,
    { web: SLEEPER, db: SLEEPER, cache: SLEEPER, other: SLEEPER, job: SLEEPER, off: SLEEPER },
    "web_RC_REQUIRE=db\ndb_RC_AUTOSTART=NO\njob_ENABLED=MANUAL\noff_ENABLED=NO\nother_RC_CRITICAL=YES",
  );
  assert.match((await box.rc("supervise", "wbe")).stderr, /did you mean web/);
  assert.match((await box.rc("supervise", "off")).stderr, /rc enable off/);
  await box.supervise(["web", "job"]);
  await box.reaches("web", "running");
  assert.equal(await box.ok("reload"), "nothing to change\n");
  assert.equal(
    await states(box),
    "cache stopped, db running, job running, off disabled, other stopped, web running",
  );
  append(box, 'web_RC_REQUIRE="db cache"');
  await box.ok("reload");
  await box.reaches("cache", "running");
  await box.ok("start", "--settle", "0", "other");
});
