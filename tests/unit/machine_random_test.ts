import assert from "node:assert/strict";
import { disabledSpec } from "../../lib/supervisor/machine/mod.ts";
import { FakeWorld, spec } from "../support/fake_world.ts";
import { fc } from "../support/fast_check.ts";

const NAMES = ["a", "b", "c", "d", "e"];
const name = fc.constantFrom(...NAMES);
const sometimes = (value, otherwise) => fc.nat(5).map((n) => n === 0 ? value : otherwise);

const anySpec = (own) =>
  fc.record({
    position: fc.constantFrom("YES", "YES", "YES", "MANUAL", "NO"),
    generation: fc.nat(1),
    // Mostly earlier names, so that most graphs have no cycle.
    require: fc.oneof(
      { arbitrary: fc.subarray(NAMES.slice(0, NAMES.indexOf(own))), weight: 9 },
      fc.subarray([...NAMES, "nope"], { maxLength: 1 }),
    ),
    follows: fc.subarray(NAMES.slice(0, NAMES.indexOf(own))).map((names) => names.slice(-1)),
    oneshot: sometimes(true, false),
    critical: fc.nat(30).map((n) => n === 7),
    retries: sometimes(1, undefined),
    restart: fc.constantFrom("always", "always", "on-failure", "never"),
    ready: fc.constantFrom("started", "notify", "tcp").map((kind) => ({ kind, text: kind })),
    health: sometimes({ kind: "tcp", text: "tcp" }, undefined),
    problem: fc.nat(15).map((n) => n === 7 ? "broken" : undefined),
  }).map(({ position, generation, problem, follows, ...settings }) => {
    const headers = { provide: [], require: follows, before: [], keyword: [] };
    return position === "NO"
      ? disabledSpec(own)
      : spec(own, settings, { position, generation, problem, headers });
  });

const step = fc.oneof(
  { arbitrary: fc.record({ kind: fc.constant("progress"), name }), weight: 10 },
  fc.record({ kind: fc.constant("exit"), name, status: fc.nat(1) }),
  fc.record({ kind: fc.constant("unhealthy"), name }),
  fc.record({ kind: fc.constant("wait"), time: fc.constantFrom(1, 150, 11_000, 70_000) }),
  fc.record({ kind: fc.constantFrom("start", "stop", "restart"), names: fc.subarray(NAMES) }),
  fc.record({ kind: fc.constant("define"), spec: name.chain(anySpec) }),
  fc.record({ kind: fc.constant("remove"), name }),
);

/** Moves a run on by the next thing that a healthy process would do. */
function progress(world, name) {
  const run = world.runs.get(name);
  if (!run) return;
  const { settings } = world.machine.services.get(name).spec;
  if (run.terminated) world.gone(name);
  else if (!run.spawned) world.spawned(name);
  else if (settings.oneshot) world.exited(name, 0);
  else world.send({ type: settings.ready.kind === "notify" ? "notified" : "probed", name });
}

/** Checks order from the specs and the fake processes, not from the machine's own edges. */
function checkOrder(world, action) {
  const { services, dependencies } = world.machine;
  if (action.do === "spawn") {
    assert.ok(!world.machine.shuttingDown && action.spec.position !== "NO" && !action.spec.problem);
    for (const need of action.spec.settings.require) {
      const run = world.runs.get(need);
      assert.ok(
        run ? !run.terminated : services.get(need).phase.kind === "done",
        `${action.spec.name} started before ${need}`,
      );
      assert.match(world.status(need).state, /running|done/);
    }
  } else if (action.do === "terminate" && world.calm) {
    for (const other of world.runs.keys()) {
      const { spec } = services.get(other);
      const inCycle = dependencies.obstacleOf(services.get(other))?.kind === "cycle";
      const needs = [...spec.settings.require, ...spec.headers.require];
      assert.ok(
        inCycle || !needs.includes(action.spec.name),
        `${action.spec.name} stopped before ${other}`,
      );
    }
  }
}

function assertPlain(value) {
  if (typeof value !== "object") {
    return assert.match(typeof value, /string|number|boolean|undefined/);
  }
  assert.ok([Object.prototype, Array.prototype].includes(Object.getPrototypeOf(value)));
  Object.values(value).forEach(assertPlain);
}

function apply(world, { kind, name, names, status, time, spec }) {
  const run = world.runs.get(name);
  if (kind === "progress") progress(world, name);
  else if (kind === "exit") run && !run.exited && world.exited(name, status);
  else if (kind === "unhealthy") {
    run?.spawned && world.send({ type: "probed", name, failure: "no" });
  } else if (kind === "wait") world.wait(time);
  else if (kind === "define") world.send({ type: "define", specs: [spec] });
  else if (kind === "remove") world.send({ type: "define", specs: [], removed: [name] });
  else world.send({ type: kind, names });
}

Deno.test("random events: one process a service, order respected, none lost, shutdown ends", () => {
  const scenario = [
    fc.tuple(...NAMES.map(anySpec)),
    fc.subarray([...NAMES, "old"], { maxLength: 2 }),
    fc.array(step, { maxLength: 80, size: "max" }),
  ];
  fc.assert(
    fc.property(...scenario, (specs, stale, steps) => {
      const world = new FakeWorld(() => 0.3);
      world.onAction = (action) => checkOrder(world, action);
      for (const name of stale) world.runs.set(name, { spawned: true, exited: true });
      world.send({ type: "define", specs, stale });
      for (const step of steps) {
        if (world.exitStatus !== undefined) break;
        apply(world, step);
        const { services, dependencies } = world.machine;
        for (const service of services.values()) {
          const blocked = dependencies.obstacleOf(service) || dependencies.unmetNeedsOf(service)[0];
          assert.equal(dependencies.mayStart(service), !blocked);
          const dependents = [...dependencies.dependentsOf(service).keys()];
          assert.equal(dependencies.mayStop(service), !dependents.some(({ leaving }) => leaving));
          const { state } = world.status(service.spec.name);
          if (state === "waiting") {
            assert.ok(
              blocked || service.leaving,
              "it waits for nothing",
            );
          }
          if (state === "backoff") {
            assert.ok(world.timers.has(`phase ${service.spec.name}`), "it would never wake");
          }
          if (/starting|running/.test(state)) assert.ok(world.runs.has(service.spec.name));
        }
      }
      for (const service of world.machine.services.values()) assertPlain(service);
      world.calm = true;
      if (world.exitStatus === undefined) world.send({ type: "shutdown" });
      while (world.terminating.length > 0 && world.exitStatus === undefined) {
        world.gone(world.terminating[0]);
      }
      assert.notEqual(world.exitStatus, undefined, "shutdown did not end");
      assert.deepEqual([...world.runs.values()].filter(({ killed }) => !killed), []);
    }),
    { numRuns: 5000 },
  );
});
