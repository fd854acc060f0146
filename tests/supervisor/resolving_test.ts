// Users, groups and environment files are read at each start; rc.conf and stubs only on a reload.
import assert from "node:assert/strict";
import { freePort, stub, test } from "../support/mod.ts";
import {
  append,
  configure,
  environmentOf,
  shell,
  SLEEPER,
  statusField,
} from "../support/services.ts";

const PREP = "prep_RC_ONESHOT=YES\napp_RC_REQUIRE=prep\napp_RC_ENV_FILE=gen.env";
const WRITES_TOKEN = shell("echo TOKEN=new >gen.env");
const SHOWS_TOKEN = stub(`sh -c 'echo "$TOKEN $0"; exec sleep 1000' "\${TOKEN:?}"`);
const FOREIGN =
  '#!/bin/sh\ncase $1 in rcvar) echo app_COPY;; run) echo "$TOKEN $app_COPY"; exec sleep 1000;; esac\n';

for (const [kind, app] of Object.entries({ rcscript: SHOWS_TOKEN, foreign: FOREIGN })) {
  test(`a ${kind} stub gets the file that its requirement writes, on any boot`, async (box) => {
    configure(box, { prep: WRITES_TOKEN, app }, `${PREP}\napp_COPY="\${TOKEN}"`);
    for (let boot = 0; boot < 2; boot++) {
      const rc = await box.supervise();
      await rc.sees(/app: new new\n/);
      assert.equal(await box.ok("reload"), "nothing to change\n");
      await rc.stop();
      assert.doesNotMatch(rc.log, /old|cannot start/);
      box.write({ "gen.env": "TOKEN=old\n" });
    }
  });
}

test("settings follow the file too", async (box) => {
  const port = freePort();
  configure(
    box,
    { prep: shell(`echo PORT=${port} >gen.env`), app: SLEEPER },
    `${PREP}\napp_RC_READY="tcp:127.0.0.1:\${PORT}"`,
  );
  await box.supervise();
  await box.reaches("app", "starting", ({ reason }) => /refused/.test(reason));
  using _listener = Deno.listen({ hostname: "127.0.0.1", port });
  await box.reaches("app", "running");
});

test("a restart reads the file again, but not rc.conf or the stub", async (box) => {
  configure(box, { a: stub("sleep ${TIME}") }, "TIME=1000\nRC_ENV_FILE=env");
  box.write({ env: "A=1\n" });
  await box.supervise();
  const { pid } = await box.reaches("a", "running");
  configure(box, { a: stub("false") }, "TIME=5");
  box.write({ env: "A=2\n" });
  Deno.kill(pid, "SIGKILL");
  const next = await box.reaches("a", "running", (row) => row.pid !== pid);
  const { A, a_TIME } = environmentOf(next.pid);
  assert.deepEqual([A, a_TIME], ["2", "1000"]);
});

test("what does not resolve at its turn is failed, and rc start tries afresh", async (box) => {
  configure(box, { prep: stub("true"), app: SHOWS_TOKEN }, PREP);
  const rc = await box.supervise();
  const { reason, restarts } = await box.reaches("app", "failed");
  assert.match(reason, /^rc.conf:5: cannot read gen.env/);
  assert.equal(restarts, 0);
  box.write({ "gen.env": "OTHER=1\n" });
  const refused = await box.rc("start", "app");
  assert.deepEqual([refused.code, /TOKEN is required/.test(refused.stderr)], [1, true]);
  box.write({ "gen.env": "TOKEN=late\n" });
  await box.ok("start", "app");
  await rc.sees(/app: late late\n/);
});

test("a user that a requirement creates or renumbers is the one that runs", async (box) => {
  const account = (id) =>
    `echo svc:x:${id}:${id}::/home/${id}:/bin/sh >passwd; echo extra:x:1${id}:svc >group`;
  box.write({ passwd: "", group: "", "account.sh": `#!/bin/sh\n${account(4001)}\n` });
  configure(
    box,
    { prep: stub("./account.sh"), app: SLEEPER },
    "prep_RC_ONESHOT=YES\napp_RC_REQUIRE=prep\napp_RC_USER=svc",
  );
  const script =
    "mount --bind passwd /etc/passwd; mount --bind group /etc/group; exec rc supervise";
  await box.spawn(["unshare", "--mount", "sh", "-ec", script]).sees(/supervising/);
  const identity = async (other) => {
    const { pid } = await box.reaches("app", "running", ({ pid }) => pid !== other);
    const uid = statusField(pid, "Uid").split("\t")[0];
    return { pid, is: [uid, statusField(pid, "Groups"), environmentOf(pid).HOME] };
  };
  const first = await identity();
  assert.deepEqual(first.is, ["4001", "4001 14001", "/home/4001"]);
  box.write({ "account.sh": `#!/bin/sh\n${account(4002)}\n` });
  await box.ok("restart", "prep", "app");
  assert.deepEqual((await identity(first.pid)).is, ["4002", "4002 14002", "/home/4002"]);
}, { needs: ["root", "namespaces"] });

test("a reload waits for a requirement that will run, and otherwise keeps the service", async (box) => {
  configure(box, { app: SLEEPER, db: SLEEPER }, "app_RC_REQUIRE=db");
  const rc = await box.supervise();
  const { pid } = await box.reaches("app", "running");
  for (const slip of ["app_RC_ENV_FILE=gen.env", "RC_USER=no-such-user"]) {
    configure(box, { app: SLEEPER, db: SLEEPER }, `app_RC_REQUIRE=db\n${slip}`);
    const { code, stderr } = await box.rc("reload");
    assert.deepEqual([code, (await box.status()).app.pid], [1, pid]);
    assert.match(stderr, /app stays as it was/);
  }
  configure(box, { prep: WRITES_TOKEN, app: SHOWS_TOKEN, db: SLEEPER }, PREP);
  assert.match(await box.ok("reload"), /restart +app .*\nstart +prep/);
  await rc.sees(/app: new new\n/);
});

test("a critical service that does not resolve ends the supervisor at boot, not on a reload", async (box) => {
  configure(box, { a: SLEEPER }, "RC_CRITICAL=YES\nRC_ENV_FILE=none");
  assert.equal((await box.rc("supervise")).code, 1);
  configure(box, { a: SLEEPER }, "RC_CRITICAL=YES");
  await box.supervise();
  append(box, "b_ALIASES=a\nb_RC_ENV_FILE=env");
  assert.match((await box.rc("reload")).stdout, /^fail +b /);
  await box.reaches("b", "failed");
  box.write({ env: "" });
  assert.match(await box.ok("reload"), /^start +b +it resolves now/);
  await box.reaches("b", "running");
});

test("check only warns of a missing user or file where a requirement could make it", async (box) => {
  const severities = async (conf) => {
    configure(box, { prep: WRITES_TOKEN, app: SHOWS_TOKEN }, conf);
    return JSON.parse((await box.rc("check", "--json")).stdout).map(({ severity }) => severity);
  };
  const lacks = 'app_RC_USER=no-such-user\napp_RC_READY="tcp:h:${PORT}"';
  assert.deepEqual(await severities(`${PREP}\n${lacks}`), Array(4).fill("warning"));
  assert.deepEqual(await severities(`app_RC_ENV_FILE=gen.env\n${lacks}`), Array(4).fill("error"));
  assert.deepEqual(await severities(`${PREP}\napp_RC_NICE=99`), ["warning", "error", "warning"]);
  box.write({ "gen.env": "OTHER=1\n" });
  assert.deepEqual(await severities(PREP), ["error"]);
});

test("a slip in a reload stops no running service, and ends no supervisor", async (box) => {
  const stubs = { app: SLEEPER, db: stub("sleep ${T}") },
    conf = "app_RC_REQUIRE=db\napp_RC_CRITICAL=YES";
  configure(box, stubs, `${conf}\nT=1000`);
  await box.supervise();
  const { pid } = await box.reaches("app", "running");
  configure(
    box,
    { ...stubs, broken: stub("sleep ${X:?}"), web: SLEEPER },
    `${conf}\nT=2000\napp_RC_USER=nobdy\nweb_RC_REQUIRE=broken\nweb_RC_CRITICAL=YES`,
  );
  assert.match((await box.rc("reload")).stdout, /^keep +app[^]*restart +db/);
  await box.reaches("db", "running", ({ restarts }) => restarts === 1);
  const { app, web } = await box.status();
  assert.deepEqual([app.pid, web.state], [pid, "waiting"]);
});

test("a foreign stub is asked until it answers, and then no more before a reload", async (box) => {
  const app =
    "#!/bin/sh\n[ $1 = run ] && exec sleep 1000\necho >>asked; [ $(wc -l <asked) -gt 1 ]\n";
  configure(box, { prep: WRITES_TOKEN, app }, PREP);
  await box.supervise();
  await box.reaches("app", "running");
  box.write({ "gen.env": "TOKEN=newer\n" });
  await box.ok("restart", "--settle", "0", "app");
  assert.deepEqual([environmentOf((await box.status()).app.pid).TOKEN, box.read("asked")], [
    "newer",
    "\n\n",
  ]);
});

test("RC_PREPARE can create the environment file", async (box) => {
  configure(
    box,
    { a: stub("echo ${TOKEN:?}") },
    `RC_PREPARE="exec:sh -c 'echo TOKEN=new >env'"\nRC_ENV_FILE=env\nRC_CRITICAL=YES`,
  );
  assert.match(await box.ok("check"), /0 errors, 2 warnings/);
  for (const args of [["supervise", "--log-format", "raw"], ["invoke", "a"]]) {
    assert.equal(await box.ok(...args), "new\n");
    Deno.removeSync(box.path("env"));
  }
});
