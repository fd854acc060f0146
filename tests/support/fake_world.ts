import assert from "node:assert/strict";
import { DEFAULT_SETTINGS } from "../../lib/launch/mod.ts";
import { blockerOf, disabledSpec, Machine, statusOf } from "../../lib/supervisor/machine/mod.ts";

/** An enabled service's spec. */
export function spec(name, settings = {}, rest = {}) {
  return {
    ...disabledSpec(name),
    position: "YES",
    autostart: true,
    settings: { ...DEFAULT_SETTINGS, ...settings },
    ...rest,
  };
}

/** The state machine with a fake clock and fake processes, which do nothing unless told to. */
export class FakeWorld {
  now = 0;
  /** By name: { spawned, exited, terminated, killed }. */
  runs = new Map();
  timers = new Map();
  actions = [];
  exitStatus;
  onAction = () => {};

  constructor(random = () => 0) {
    this.machine = new Machine(random);
  }

  send(event) {
    for (const action of this.machine.step(event, this.now)) {
      assert.equal(this.exitStatus, undefined, "an action after the finish");
      this.onAction(action);
      this.actions.push(action);
      const name = action.spec?.name;
      if (action.do === "finish") this.exitStatus = action.status;
      else if (action.do === "spawn") {
        assert.ok(!this.runs.has(name), `a second copy of ${name}`);
        this.runs.set(name, {});
      } else if (action.do === "terminate") this.runs.get(name).terminated = true;
      else if (action.do === "kill") this.runs.get(name).killed = true;
      else if (action.do === "timer") {
        const key = `${action.timer} ${name}`;
        if (action.after === undefined) this.timers.delete(key);
        else this.timers.set(key, { due: this.now + action.after, name, timer: action.timer });
      }
    }
  }

  /** Lets time pass, firing timers. */
  wait(milliseconds) {
    const end = this.now + milliseconds;
    for (;;) {
      const [key, next] = [...this.timers].sort(([, a], [, b]) => a.due - b.due)[0] ?? [];
      if (!next || next.due > end) break;
      this.timers.delete(key);
      this.now = next.due;
      this.send({ type: "timer", name: next.name, timer: next.timer });
    }
    this.now = end;
  }

  spawned(name) {
    this.runs.get(name).spawned = true;
    this.send({ type: "spawned", name, pid: 100 });
  }

  exited(name, status) {
    this.runs.get(name).exited = true;
    this.send({ type: "exited", name, status, cause: `status ${status}` });
  }

  gone(name) {
    assert.ok(this.runs.get(name).terminated, `${name} was not told to end`);
    this.runs.delete(name);
    this.send({ type: "gone", name });
  }

  /** A whole run that ends by itself. */
  crash(name, status = 1) {
    if (!this.runs.get(name).spawned) this.spawned(name);
    this.exited(name, status);
    this.gone(name);
  }

  status(name) {
    return statusOf(this.machine.services.get(name), this.machine.dependencies, this.now);
  }

  blocker(name) {
    return blockerOf(this.machine.services.get(name), this.machine.dependencies);
  }

  /** The services that have been told to end and have not. */
  get terminating() {
    return [...this.runs].filter(([, run]) => run.terminated).map(([name]) => name).sort();
  }
}
