// rc restart --rolling and rc reload --rolling.
import assert from "node:assert/strict";
import { RC, stub, test, until } from "../support/mod.ts";
import { append, configure, environmentOf, lines, SLEEPER } from "../support/services.ts";

/** It is ready once it has noted its start. Version `bad` fails, and `slow` waits for the file go. */
const WEB = stub(
  `sh -c '[ $V != bad ] || { echo broken; exit 3; }; until [ $V != slow -o -e go ]; do sleep 0.02; done; trap "rm up$INSTANCE; echo -$INSTANCE >>trail; exit" TERM; echo +$INSTANCE >>trail; touch up$INSTANCE; while :; do sleep 0.02; done'`,
);
const CONF =
  'web_RC_INSTANCES=3\nweb_RC_ENV_FILE=env\nweb_RC_KILL=mixed\nweb_RC_READY="exec:test -e up${INSTANCE}"\nfront_RC_REQUIRE=web';
const QUICKLY = ["--rolling", "--settle", "50ms"];

async function startPool(box, more = "") {
  box.write({ env: "V=1\n" });
  configure(box, { web: WEB, front: SLEEPER }, `${CONF}\n${more}`);
  const supervisor = await box.supervise();
  await box.reaches("front", "running");
  box.write({ trail: "" });
  return { supervisor, before: await box.status() };
}
const versions = async (box) =>
  Object.values(await box.status()).filter(({ name }) => name !== "front").map(({ pid }) =>
    environmentOf(pid).V
  );

test("a rolling restart takes one at a time, and dependents keep running", async (box) => {
  const { before } = await startPool(box);
  assert.deepEqual(
    lines(await box.ok("restart", ...QUICKLY, "web")),
    [1, 2, 3].map((n) => `web.${n}: restarted (${n} of 3)`),
  );
  assert.equal(lines(box.read("trail")).join(), "-1,+1,-2,+2,-3,+3");
  assert.equal((await box.status()).front.pid, before.front.pid);
  assert.equal((await box.rc("restart", ...QUICKLY, "web", "nothing")).code, 1);
  assert.equal(lines(box.read("trail")).length, 6);
});

for (
  const [verb, spoil, mend] of [
    [
      ["reload"],
      (box) => append(box, "web_2_RC_ENV=V=bad\nweb_RC_ENV=V=2\nfront_ENABLED=NO"),
      (box) => append(box, "web_2_RC_ENV=V=2"),
    ],
    [
      ["restart", "web.2", "web.3"],
      (box) => box.write({ env: "V=bad\n" }),
      (box) => box.write({ env: "V=2\n" }),
    ],
  ]
) {
  test(`at the first failure of a rolling ${verb[0]}, that one goes back and the rest stay`, async (box) => {
    const { before } = await startPool(box, "web_RC_CRITICAL=YES");
    const first = verb[0] === "reload" ? "2" : "1";
    spoil(box);
    const { code, stdout, stderr } = await box.rc(...verb, ...QUICKLY);
    assert.deepEqual([code, stderr], [1, "rc: web.2: exited with status 3\n    broken\n"]);
    assert.match(stdout, /web.2: is back on its previous launch\nweb.3: left as it was\n/);
    const after = await box.status();
    assert.deepEqual([after["web.3"].pid, after.front.pid, await versions(box)], [
      before["web.3"].pid,
      before.front.pid,
      [first, "1", "1"],
    ]);
    mend(box);
    await box.ok(...verb, ...QUICKLY);
    assert.deepEqual(await versions(box), [first, "2", "2"]);
  });
}

test("a new instance that fails is taken away again, and one that dies while settling counts", async (box) => {
  await startPool(box);
  append(box, "web_RC_INSTANCES=4\nweb_4_RC_ENV=V=bad");
  assert.equal((await box.rc("reload", ...QUICKLY)).code, 1);
  await until("web.4 to go", async () => !(await box.status())["web.4"]);
  const client = box.spawn([RC, "restart", "--rolling", "--settle", "3s", "web"]);
  await until("its start", () => box.read("trail") === "-1\n+1\n");
  Deno.kill((await box.reaches("web.1", "running")).pid, "SIGTERM");
  assert.equal(await client.exit(), 1);
  assert.match(client.stderr, /web.1: it did not stay up/);
});

test("in the middle, another reload is refused, and a client that leaves stops nothing", async (box) => {
  const { supervisor } = await startPool(box);
  append(box, "web_RC_ENV=V=slow");
  const client = box.spawn([RC, "reload", ...QUICKLY]);
  await box.reaches("web.1", "starting");
  for (const args of [["reload"], ["restart", "--rolling", "front"]]) {
    assert.match((await box.rc(...args)).stderr, /rolling restart or reload is under way/);
  }
  await client.stop("SIGKILL");
  box.write({ go: "" });
  await supervisor.sees(/rolling: web.3: replaced/);
  assert.deepEqual(await versions(box), ["slow", "slow", "slow"]);
  assert.equal(await box.ok("reload", ...QUICKLY), "nothing to change\n");
});

test("a shutdown in the middle ends the rollout, and everything", async (box) => {
  const { supervisor } = await startPool(box);
  append(box, "web_RC_ENV=V=slow");
  const client = box.spawn([RC, "reload", ...QUICKLY]);
  await box.reaches("web.1", "starting");
  assert.deepEqual([await supervisor.stop(), await client.exit(), box.processes()], [0, 1, []]);
  assert.match(client.stderr, /web.1: the supervisor is shutting down/);
});

for (const verb of [["reload"], ["restart", "web"]]) {
  test(`a rolling ${verb[0]} passes over a service that is stopped before its turn`, async (box) => {
    await startPool(box);
    box.write({ env: "V=slow\n" });
    const client = box.spawn([RC, ...verb, ...QUICKLY]);
    await box.reaches("web.1", "starting");
    await box.ok("stop", "web.2");
    box.write({ go: "" });
    assert.equal(await client.exit(), 0);
    assert.match(client.stdout, /web.2: was stopped meanwhile.*\nweb.3: re/);
    assert.equal((await box.status())["web.2"].state, "stopped");
  });
}

test("after a failed rollout, jobs keep their launch, and an old one-shot is not run again", async (box) => {
  const writer = stub("sh -c 'echo $1 >>$0; [ $1 = good ]' ${NAME} ${V}");
  configure(
    box,
    { job: writer, once: writer },
    "V=good\njob_RC_SCHEDULE=@yearly\nonce_RC_ONESHOT=YES\nRC_RESTART=never",
  );
  await box.supervise();
  await box.reaches("once", "done");
  append(box, "V=bad");
  assert.equal((await box.rc("reload", ...QUICKLY)).code, 1);
  await box.reaches("once", "failed");
  await box.ok("start", "job");
  assert.deepEqual([box.read("once"), box.read("job")], ["good\nbad\n", "good\n"]);
});

test("what requires a pool needs only the instances that are left", async (box) => {
  await startPool(box);
  for (const line of ["web_RC_INSTANCES=2", "web_2_ENABLED=NO"]) {
    append(box, line);
    await box.ok("reload");
    await box.ok("restart", "--settle", "0", "front");
  }
});

test("a stub that did not answer a rolling reload is asked again", async (box) => {
  configure(box, { a: SLEEPER }, "RC_STUB_TIMEOUT=1s\nRC_BACKOFF_MAX=1s");
  await box.supervise();
  box.write({
    "rc.d/late": "#!/bin/sh\n[ -e mended ] || exit 1\n[ $1 = rcvar ] || exec sleep 1000\n",
  });
  append(box, "late_ENABLED=YES");
  assert.equal((await box.rc("reload", "--rolling")).code, 1);
  box.write({ mended: "" });
  await box.reaches("late", "running");
});
