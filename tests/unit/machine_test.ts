import assert from "node:assert/strict";
import { disabledSpec } from "../../lib/supervisor/machine/mod.ts";
import { FakeWorld, spec } from "../support/fake_world.ts";

function boot(specs, random) {
  const world = new FakeWorld(random);
  world.send({ type: "define", specs });
  return world;
}
const headers = (given) => ({
  headers: { provide: [], require: [], before: [], keyword: [], ...given },
});
const running = (world) => [...world.runs.keys()].sort();

function nextDelay(world) {
  world.crash("a");
  if (world.runs.has("a")) return 0;
  const delay = world.timers.get("phase a").due - world.now;
  world.wait(delay);
  return delay;
}

Deno.test("the first exit restarts at once, then back-off doubles to 30 s and stays", () => {
  const world = boot([spec("a")]);
  const delays = Array.from({ length: 1100 }, () => nextDelay(world));
  assert.deepEqual(delays.slice(0, 12), [
    0,
    100,
    200,
    400,
    800,
    1600,
    3200,
    6400,
    12_800,
    25_600,
    30_000,
    30_000,
  ]);
  assert.equal(delays.at(-1), 30_000);
  assert.equal(world.status("a").restarts, 1100);
});

Deno.test("back-off has jitter, and ten seconds of running clear it", () => {
  const world = boot([spec("a")], () => 0.5);
  assert.deepEqual([nextDelay(world), nextDelay(world)], [0, 112.5]);
  world.spawned("a");
  world.wait(9999);
  assert.equal(nextDelay(world), 225);
  world.spawned("a");
  world.wait(10_000);
  assert.equal(nextDelay(world), 0);
});

Deno.test("a running service has no timer", () => {
  const world = boot([spec("a")]);
  world.spawned("a");
  assert.equal(world.timers.size, 0);
});

Deno.test("shutdown stops in parallel, kills after 10 s, and ends even if that fails", () => {
  const world = boot([spec("a"), spec("b")]);
  world.send({ type: "shutdown" });
  assert.deepEqual(world.terminating, ["a", "b"]);
  world.gone("a");
  world.wait(9999);
  assert.equal(world.runs.get("b").killed, undefined);
  world.wait(1);
  assert.deepEqual([world.runs.get("b").killed, world.exitStatus], [true, undefined]);
  world.wait(5000);
  assert.equal(world.exitStatus, 0);
});

Deno.test("a process that survives SIGKILL never gets a twin", () => {
  const world = boot([spec("a")]);
  world.send({ type: "restart", names: ["a"] });
  world.wait(600_000);
  assert.equal(world.status("a").state, "stopping");
});

Deno.test("order holds both ways, through a finished one-shot too", () => {
  const world = boot([
    spec("web", { require: ["migrate"] }),
    spec("migrate", { require: ["db"], oneshot: true }),
    spec("db"),
    spec("other"),
  ]);
  assert.deepEqual(running(world), ["db", "other"]);
  world.spawned("db");
  world.spawned("migrate");
  assert.equal(world.status("web").reason, "waiting for migrate (starting)");
  world.crash("migrate", 0);
  assert.deepEqual([running(world), world.status("migrate").state], [
    ["db", "other", "web"],
    "done",
  ]);
  world.send({ type: "shutdown" });
  assert.deepEqual(world.terminating, ["other", "web"]);
  world.gone("web");
  assert.deepEqual(world.terminating, ["db", "other"]);
});

Deno.test("disabling two services at once still stops them in order", () => {
  const world = boot([spec("web", { require: ["db"] }), spec("db")]);
  world.spawned("db");
  world.send({ type: "define", specs: [disabledSpec("db")], removed: ["web"] });
  assert.deepEqual(world.terminating, ["web"]);
  world.gone("web");
  world.gone("db");
  assert.deepEqual([...world.machine.services.keys()], ["db"]);
});

Deno.test("cycles and missing requirements hold only those concerned", () => {
  const world = boot([
    spec("a", { require: ["b"] }),
    spec("b", { require: ["a"] }),
    spec("c", { require: ["a"] }),
    spec("d", { require: ["nope"] }),
    spec("e", { require: ["off"] }),
    disabledSpec("off"),
    spec("free", {}, headers({ require: ["LOGIN", "off"] })),
  ]);
  assert.deepEqual(running(world), ["free"]);
  assert.match(world.blocker("c"), /cycle: a -> b -> a/);
  assert.match(world.blocker("d"), /unknown service nope/);
  assert.match(world.blocker("e"), /requires off, which is disabled/);
});

Deno.test("a header orders, but a provider that fails holds nothing back", () => {
  const world = boot([
    spec("late", {}, headers({ require: ["x"] })),
    spec("p", {}, headers({ provide: ["x"] })),
    spec("first", {}, headers({ before: ["x"] })),
  ]);
  assert.deepEqual(running(world), ["first"]);
  world.spawned("first");
  assert.deepEqual(running(world), ["first", "p"]);
  world.exited("p", 127);
  assert.ok(world.runs.has("late"));
});

Deno.test("a chain of 20,000 requirements needs no recursion", () => {
  const world = boot(
    Array.from(
      { length: 20_000 },
      (_, n) => spec(`s${n}`, { require: n < 19_999 ? [`s${n + 1}`] : [] }),
    ),
  );
  assert.deepEqual(running(world), ["s19999"]);
  world.send({ type: "shutdown" });
  world.gone("s19999");
  assert.equal(world.exitStatus, 0);
});

Deno.test("restart policies", () => {
  for (
    const [settings, rest, status, state] of [
      [{ restart: "always" }, {}, 0, "starting"],
      [{ restart: "on-failure" }, {}, 0, "done"],
      [{ restart: "on-failure" }, {}, 1, "starting"],
      [{ restart: "never" }, {}, 1, "failed"],
      [{ oneshot: true }, {}, 1, "starting"],
      [{ oneshot: true, critical: true }, {}, 0, "done"],
      [{}, { position: "MANUAL" }, 1, "failed"],
    ]
  ) {
    const world = boot([spec("a", settings, rest)]);
    world.send({ type: "start", names: ["a"] });
    world.crash("a", status);
    assert.equal(world.status("a").state, state, JSON.stringify([settings, rest, status]));
  }
});

Deno.test("health checks restart only after enough failures in a row", () => {
  const world = boot([spec("a", { health: { kind: "tcp", text: "tcp" } })]);
  world.spawned("a");
  for (const failure of ["x", "x", undefined, "x", "x", "x"]) {
    assert.deepEqual(world.terminating, []);
    world.wait(10_000);
    assert.equal(world.actions.at(-1).do, "probe");
    world.send({ type: "probed", name: "a", failure });
  }
  assert.deepEqual(world.terminating, ["a"]);
});

Deno.test("a requirement that takes long to fail still counts as blocking", () => {
  const world = boot([
    spec("db", { ready: { kind: "notify", text: "notify" } }),
    spec("web", { require: ["db"] }),
  ]);
  world.spawned("db");
  assert.equal(world.blocker("web"), undefined);
  world.wait(60_000);
  world.gone("db");
  assert.equal(world.blocker("web"), "waiting for db (starting)");
});

Deno.test("stale runs stop in order", () => {
  const world = new FakeWorld();
  for (const name of ["db", "web"]) world.runs.set(name, {});
  world.send({
    type: "define",
    specs: [spec("db"), spec("web", { require: ["db"] })],
    stale: ["db", "web"],
  });
  assert.deepEqual(world.terminating, ["web"]);
  world.gone("web");
  assert.deepEqual([world.terminating, running(world)], [["db"], ["db"]]);
});

Deno.test("a run from an older launch is restarted once its service is kept running", () => {
  const world = boot([spec("a", {}, { position: "MANUAL" })]);
  world.send({ type: "start", names: ["a"] });
  world.send({ type: "define", specs: [spec("a", {}, { position: "MANUAL", generation: 1 })] });
  assert.deepEqual(world.terminating, []);
  world.send({ type: "define", specs: [spec("a", {}, { generation: 1 })] });
  assert.deepEqual(world.terminating, ["a"]);
});

Deno.test("RC_RETRIES counts failures in a row; a steady run or a clean exit clears the count", () => {
  const world = boot([spec("a", { retries: 2 })]);
  const crash = (status) => (world.crash("a", status), world.wait(1000));
  for (const status of [1, 1, 0, 1, 1]) crash(status);
  world.spawned("a");
  world.wait(10_000);
  for (const status of [1, 1]) crash(status);
  assert.equal(world.status("a").state, "starting");
  crash(1);
  assert.deepEqual([world.status("a").state, world.runs.size], ["failed", 0]);
  world.send({ type: "start", names: ["a"] });
  for (const status of [1, 1]) crash(status);
  assert.equal(world.status("a").state, "starting");
});

Deno.test("a run that was never ready, or never healthy, is not steady however long it took", () => {
  for (
    const settings of [{ ready: { kind: "notify" } }, { health: { kind: "tcp" }, healthRetries: 2 }]
  ) {
    const world = boot([spec("a", { retries: 1, ...settings })]);
    for (let round = 0; round < 2; round++) {
      world.spawned("a");
      for (let probe = 0; probe < 2; probe++) {
        world.wait(30_000);
        if (settings.health) world.send({ type: "probed", name: "a", failure: "no" });
      }
      world.gone("a");
    }
    assert.equal(world.status("a").state, "failed");
  }
});

Deno.test("with RC_RETRIES, a critical service ends the supervisor only when they are used up", () => {
  const world = boot([spec("a", { retries: 1, critical: true })]);
  for (const status of [0, 7]) world.crash("a", status), world.wait(1000);
  assert.equal(world.exitStatus, undefined);
  world.crash("a", 7);
  assert.equal(world.exitStatus, 7);
});

Deno.test("a critical service does not wait for a requirement that has failed for good", () => {
  const chain = (
    db,
  ) => [spec("web", { require: ["mid"], critical: true }), spec("mid", { require: ["db"] }), db];
  const world = boot(chain(spec("db", { retries: 1, oneshot: true })));
  world.crash("db");
  assert.equal(world.exitStatus, undefined);
  world.crash("db");
  assert.equal(world.exitStatus, 1);
  for (const db of [spec("db", {}, { problem: "no stub" }), disabledSpec("db")]) {
    assert.equal(boot(chain(db)).exitStatus, 1);
  }
  assert.equal(boot(chain(spec("db", {}, { position: "MANUAL" }))).exitStatus, undefined);
});

Deno.test("EXTEND_TIMEOUT_USEC lengthens a start and a stop, and never shortens one", () => {
  const world = boot([spec("a", { ready: { kind: "notify" } })]);
  const extend = (milliseconds) => world.send({ type: "extend", name: "a", milliseconds });
  world.spawned("a");
  extend(1);
  world.wait(59_000);
  extend(100_000);
  world.wait(99_999);
  assert.deepEqual(world.terminating, []);
  world.wait(1);
  extend(50_000);
  world.wait(49_999);
  assert.deepEqual([world.terminating, world.runs.get("a").killed], [["a"], undefined]);
  world.wait(1);
  assert.equal(world.runs.get("a").killed, true);
});

Deno.test("uptime: is ready after that long, whatever RC_READY_TIMEOUT is", () => {
  const world = boot([spec("a", { ready: { kind: "uptime", milliseconds: 90_000 } })]);
  world.spawned("a");
  world.wait(89_999);
  assert.equal(world.status("a").state, "starting");
  world.wait(1);
  assert.equal(world.status("a").state, "running");
});
