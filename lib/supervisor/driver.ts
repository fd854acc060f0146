import { causeOf } from "../base/mod.ts";
import type { Probe, Settings } from "../launch/mod.ts";
import { Alerts } from "./alerts.ts";
import { CurrentRuns, type Resumption } from "./current_runs.ts";
import type { Definition } from "./definition.ts";
import {
  type Action,
  type Event,
  Machine,
  runOf,
  type Service,
  type Spec,
  type TimerName,
} from "./machine/mod.ts";
import { type Probing, type RunContext, type SavedRun, startProbe } from "./runs/mod.ts";
import type { Timer } from "./timers.ts";

/** News for whoever waits on a start or a stop. */
export type Announcement = Action & { do: "announce" };

/** The machine's records, with the runs and timers that belong to them. */
export interface SavedDriver {
  readonly services: readonly Service[];
  readonly runs: readonly SavedRun[];
  readonly timers: readonly { name: string; timer: TimerName; due: number }[];
}

/** Feeds events to the machine and carries out its actions. It decides nothing. */
export class Driver {
  readonly machine: Machine = new Machine(Math.random);
  /** Resolves with the exit status once a shutdown has stopped every service. */
  readonly finished: Promise<number>;
  /** Hears every announcement. */
  onAnnouncement: (announcement: Announcement) => void = () => {};
  /** Each is called after each batch of events. */
  readonly onQuiet: (() => void)[] = [];
  /** Hears of services whose definition or target may have changed. */
  onChange: (names: readonly string[]) => void = () => {};
  readonly alerts: Alerts;
  readonly runs: CurrentRuns;
  readonly #context: RunContext;
  readonly #finish: (status: number) => void;
  readonly #events: Event[] = [];
  readonly #definitions = new Map<string, Definition>();
  readonly #probes = new Map<string, Probing>();
  readonly #timers: Record<TimerName, Map<string, Timer>> = { phase: new Map(), probe: new Map() };

  constructor(context: RunContext) {
    this.#context = context;
    this.alerts = new Alerts(context);
    this.runs = new CurrentRuns(context, {
      definitions: this.#definitions,
      define: (definitions) => this.define(definitions),
      send: (event) => this.send(event),
    });
    ({ promise: this.finished, resolve: this.#finish } = Promise.withResolvers<number>());
  }

  /** The definitions in force, by name. */
  get definitions(): ReadonlyMap<string, Definition> {
    return this.#definitions;
  }

  /** Puts definitions in force, and tells the machine. */
  define(
    definitions: readonly Definition[],
    others: Pick<Event & { type: "define" }, "removed" | "stale"> = {},
  ): void {
    for (const definition of definitions) this.#definitions.set(definition.spec.name, definition);
    for (const name of others.removed ?? []) this.#definitions.delete(name);
    this.send({ type: "define", specs: definitions.map(({ spec }) => spec), ...others });
  }

  /** The runs and timers, for a successor. A probe that is under way is due again. */
  save(): SavedDriver {
    const timers = (["phase", "probe"] as const).flatMap((timer) =>
      [...this.#timers[timer]].map(([name, { due }]) => ({ name, timer, due }))
    );
    const probes = [...this.#probes.keys()].map((name) => ({
      name,
      timer: "probe" as const,
      due: 0,
    }));
    return {
      services: [...this.machine.services.values()],
      runs: this.runs.save(),
      timers: [...probes, ...timers],
    };
  }

  /** In place of a first definition: goes on where a predecessor stopped. `shift` turns its times into ours. */
  resume(
    saved: SavedDriver,
    definitions: readonly Definition[],
    resumption: Resumption,
  ): void {
    const { shift } = resumption;
    for (const definition of definitions) this.#definitions.set(definition.spec.name, definition);
    this.machine.restore(saved.services, shift);
    this.runs.resume(saved.runs, resumption);
    for (const { name, timer, due } of saved.timers) {
      this.#setTimer(name, timer, due + shift - performance.now());
    }
    this.send({ type: "resume" });
  }

  /** Hands the machine an event. One that an action causes waits until that step is through. */
  send(event: Event): void {
    if (this.#events.push(event) > 1) return;
    const { loop } = this.#context;
    for (const next of this.#events) {
      loop.guard(() => {
        for (const action of this.machine.step(next, performance.now())) {
          loop.guard(() => this.#perform(action));
        }
      });
      if (next.type === "gone") this.#releaseSocketsIfDown(next.name);
      else if ("names" in next) this.onChange(next.names);
      else if (next.type === "resolved") this.onChange([next.name]);
      else if (next.type === "define") {
        this.onChange([...next.specs.map(({ name }) => name), ...next.removed ?? []]);
      }
    }
    this.#events.length = 0;
    for (const listener of this.onQuiet) listener();
  }

  /** Has a running service read its own files again. Resolves with the cause of a failure. */
  async reloadService(name: string): Promise<string | undefined> {
    const { spec, phase, leaving } = this.machine.services.get(name)!;
    const run = this.runs.get(name);
    if (phase.kind !== "running" || leaving || !run?.reload) return "it is not running";
    const failure = await run.reload(this.#settingsForRun(spec)).catch(causeOf);
    this.#context.logger.event(name, failure ? `cannot reload: ${failure}` : "reloaded");
    return failure;
  }

  #perform(action: Action): void {
    if (action.do === "finish") return this.#finish(action.status);
    const { name } = action.spec, settings = this.#settingsForRun(action.spec);
    switch (action.do) {
      case "spawn":
        return this.runs.begin(name);
      case "terminate":
        this.#cancelProbe(name);
        return this.runs.get(name)?.stop(settings);
      case "kill":
        return this.runs.get(name)?.kill();
      case "probe":
        return this.#probe(
          { ...action.spec, settings },
          action.of === "ready" ? settings.ready as Probe : settings.health!,
        );
      case "alert": {
        const { launch, partial } = this.#definitions.get(name) ?? {};
        const surroundings = this.runs.get(name)?.launch ?? launch ?? partial;
        return surroundings && this.alerts.raise({ ...surroundings, settings }, action);
      }
      case "timer":
        return this.#setTimer(name, action.timer, action.after);
      case "log":
        return this.#context.logger.event(name, action.text);
      case "announce":
        if (action.news === "down") this.#releaseSocketsIfDown(name);
        return this.onAnnouncement(action);
    }
  }

  /** Through a restart or a back-off they stay open, so that clients queue. */
  #releaseSocketsIfDown(name: string): void {
    if (this.machine.services.get(name)?.target !== "up") this.#context.sockets.release(name);
  }

  /** The settings in force, except that a run from an older launch keeps the commands that address it. */
  #settingsForRun({ name, generation, settings }: Spec): Settings {
    const service = this.machine.services.get(name), own = this.runs.get(name)?.launch?.settings;
    if (!own || !service || runOf(service)?.generation === generation) return settings;
    return {
      ...settings,
      stop: own.stop,
      reload: own.reload,
      ready: own.ready,
      health: own.health ?? settings.health,
    };
  }

  #probe({ name, settings }: Spec, probe: Probe): void {
    this.#cancelProbe(name);
    const launch = this.runs.get(name)?.launch;
    if (!launch) return;
    const probing = startProbe(probe, { ...launch, settings }, this.#context);
    this.#probes.set(name, probing);
    probing.result.then((failure) => {
      if (this.#probes.get(name) !== probing) return;
      this.#probes.delete(name);
      this.send({ type: "probed", name, failure });
    });
  }

  #cancelProbe(name: string): void {
    this.#probes.get(name)?.cancel();
    this.#probes.delete(name);
  }

  #setTimer(name: string, timer: TimerName, after: number | undefined): void {
    const { loop } = this.#context, timers = this.#timers[timer];
    loop.cancel(timers.get(name));
    if (after === undefined) return void timers.delete(name);
    const fire = () => (timers.delete(name), this.send({ type: "timer", name, timer }));
    timers.set(name, loop.after(after, fire));
  }
}
