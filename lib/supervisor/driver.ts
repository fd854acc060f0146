import { causeOf } from "../base/mod.ts";
import { type Launch, preparesItself, type Probe, type Settings } from "../launch/mod.ts";
import { importLater } from "../lazy.ts";
import { SIGNAL } from "../os/mod.ts";
import { Alerts } from "./alerts.ts";
import { type Definition, isCurrent, refresh } from "./definition.ts";
import type { LogPipe } from "./logs/mod.ts";
import {
  type Action,
  type Event,
  Machine,
  type RunEvent,
  runOf,
  type Service,
  type Spec,
  type TimerName,
} from "./machine/mod.ts";
import type { ProcessSet, Recovery, Termination } from "./processes/mod.ts";
import {
  NativeRun,
  type Probing,
  type Run,
  type RunContext,
  type SavedRun,
  startProbe,
  terminationBySignal,
} from "./runs/mod.ts";
import type { Timer } from "./timers.ts";

/** News for whoever waits on a start or a stop. */
export type Announcement = Action & { do: "announce" };

/** The machine's records, with the runs and timers that belong to them. */
export interface SavedDriver {
  readonly services: readonly Service[];
  readonly runs: readonly SavedRun[];
  readonly timers: readonly { name: string; timer: TimerName; due: number }[];
}

/** What resuming a {@link SavedDriver} takes. */
export interface Resumption {
  readonly pipes: ReadonlyMap<number, LogPipe>;
  readonly shift: number;
  /** The class of scripts' runs, if there are any. */
  readonly scriptRun?: RunKind;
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
  readonly #context: RunContext;
  readonly #finish: (status: number) => void;
  readonly #events: Event[] = [];
  readonly #definitions = new Map<string, Definition>();
  readonly #runs = new Map<string, Run>();
  readonly #probes = new Map<string, Probing>();
  readonly #timers: Record<TimerName, Map<string, Timer>> = { phase: new Map(), probe: new Map() };

  constructor(context: RunContext) {
    this.#context = context;
    this.alerts = new Alerts(context);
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

  /** Stands in for the runs of an earlier supervisor. */
  inherit(recovery: Recovery): void {
    const { logger } = this.#context;
    for (const { name, reader } of recovery.reopenPipes()) logger.capture(name, reader);
    for (const name of recovery.names) {
      const end = (termination: Termination) =>
        recovery.end(name, termination, () => this.#report(name, run, { type: "gone" }));
      const run: Run = {
        stop: (settings) => end(terminationBySignal(settings)),
        kill: () => end({ signal: SIGNAL.KILL }),
      };
      this.#runs.set(name, run);
    }
  }

  /** The services whose runs cannot be saved now. */
  busyServices(): string[] {
    return [...this.#runs].filter(([, run]) => !run.save?.()).map(([name]) => name);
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
      runs: [...this.#runs.values()].flatMap((run) => run.save?.() ?? []),
      timers: [...probes, ...timers],
    };
  }

  /** In place of a first definition: goes on where a predecessor stopped. `shift` turns its times into ours. */
  resume(
    saved: SavedDriver,
    definitions: readonly Definition[],
    { pipes, shift, scriptRun }: Resumption,
  ): void {
    const { tracker, loop } = this.#context;
    for (const definition of definitions) this.#definitions.set(definition.spec.name, definition);
    this.machine.restore(saved.services, shift);
    const unclaimed = new Map(tracker.sets);
    for (const run of saved.runs) {
      const processes = unclaimed.get(BigInt(run.mark));
      unclaimed.delete(BigInt(run.mark));
      loop.guard(() =>
        this.#newRun(run.script ? scriptRun! : NativeRun, run.launch, processes).resume(
          run,
          pipes,
          shift,
        )
      );
    }
    for (const set of unclaimed.values()) tracker.end(set, { signal: SIGNAL.KILL }, () => {});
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

  /** What each service runs or would run, and the processes from which all of its own descend. */
  runsOf(names: readonly string[]): { argv?: readonly string[]; roots: readonly number[] }[] {
    this.#context.tracker.adopt();
    return names.map((name) => {
      const run = this.#runs.get(name);
      return {
        argv: (run?.launch ?? this.#definitions.get(name)?.launch)?.argv,
        roots: run?.roots ?? [],
      };
    });
  }

  /** The launch of a service's run, if it has one. */
  launchOf(name: string): Launch | undefined {
    return this.#runs.get(name)?.launch;
  }

  /** Has a running service read its own files again. Resolves with the cause of a failure. */
  async reloadService(name: string): Promise<string | undefined> {
    const { spec, phase, leaving } = this.machine.services.get(name)!;
    const run = this.#runs.get(name);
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
        return this.#spawn(action.spec);
      case "terminate":
        this.#cancelProbe(name);
        return this.#runs.get(name)?.stop(settings);
      case "kill":
        return this.#runs.get(name)?.kill();
      case "probe":
        return this.#probe(
          { ...action.spec, settings },
          action.of === "ready" ? settings.ready as Probe : settings.health!,
        );
      case "alert": {
        const { launch, partial } = this.#definitions.get(name) ?? {};
        const surroundings = this.#runs.get(name)?.launch ?? launch ?? partial;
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
    const service = this.machine.services.get(name), own = this.#runs.get(name)?.launch?.settings;
    if (!own || !service || runOf(service)?.generation === generation) return settings;
    return {
      ...settings,
      stop: own.stop,
      reload: own.reload,
      ready: own.ready,
      health: own.health ?? settings.health,
    };
  }

  #spawn({ name }: Spec): void {
    const definition = this.#definitions.get(name)!;
    if (isCurrent(definition) && !definition.launch!.script) {
      return this.#startRun(NativeRun, definition.launch!);
    }
    // Until there is a run, this stands in for it.
    const gone = () => this.#report(name, resolving, { type: "gone" });
    const resolving: Run = { stop: gone, kill: gone };
    this.#runs.set(name, resolving);
    this.#resolve(name, resolving, true).then(async (launch) => {
      const Kind = launch?.script
        ? (await importLater("./supervisor/runs/script_run.ts")).ScriptRun
        : NativeRun;
      if (launch && this.#runs.get(name) === resolving) this.#startRun(Kind, launch);
    }).catch((error) => this.#report(name, resolving, { type: "exited", cause: causeOf(error) }));
  }

  /** A service's launch, with users and files as they are now. If there is none, `run` is told. */
  async #resolve(name: string, run: Run, beforePrepare = false): Promise<Launch | undefined> {
    const old = this.#definitions.get(name);
    // With neither host nor launch, a reload has taken it away, and the machine is stopping it.
    if (!old?.host || isCurrent(old)) return old?.launch;
    const fresh = await refresh(old, this.#context.helpers.ask);
    if (this.#runs.get(name) !== run) return undefined;
    if (this.#definitions.get(name) !== old) return await this.#resolve(name, run, beforePrepare);
    this.#definitions.set(name, fresh);
    const { launch, unresolved, partial, unanswered } = fresh;
    if (beforePrepare && !launch && partial && preparesItself(partial.settings)) return partial;
    if (launch) this.#report(name, run, { type: "resolved", settings: launch.settings });
    else if (unanswered) this.#report(name, run, { type: "exited", cause: unresolved! });
    else if (unresolved) this.#report(name, run, { type: "unresolved", cause: unresolved });
    // A script that could not be asked before says that it is off.
    else this.define([fresh]);
    return launch;
  }

  #newRun(Kind: RunKind, launch: Launch, processes?: ProcessSet): InstanceType<RunKind> {
    const { name } = launch;
    const run: InstanceType<RunKind> = new Kind(this.#context, launch, {
      report: (event) => this.#report(name, run, event),
      resolveAgain: () => this.#resolve(name, run),
    }, processes);
    this.#runs.set(name, run);
    return run;
  }

  #startRun(Kind: RunKind, launch: Launch): void {
    const { name } = launch, run = this.#newRun(Kind, launch);
    try {
      run.start();
    } catch (error) {
      this.#report(name, run, { type: "exited", cause: causeOf(error) });
    }
  }

  /** News of a run that has been replaced is dropped. */
  #report(name: string, run: Run, event: RunEvent): void {
    if (this.#runs.get(name) !== run) return;
    if (event.type === "gone") this.#runs.delete(name);
    this.send({ ...event, name });
  }

  #probe({ name, settings }: Spec, probe: Probe): void {
    this.#cancelProbe(name);
    const launch = this.#runs.get(name)?.launch;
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
    const { loop } = this.#context;
    const timers = this.#timers[timer];
    loop.cancel(timers.get(name));
    if (after === undefined) timers.delete(name);
    else {timers.set(
        name,
        loop.after(after, () => (timers.delete(name), this.send({ type: "timer", name, timer }))),
      );}
  }
}

/** A class of runs. */
export type RunKind = new (
  ...parts: ConstructorParameters<typeof NativeRun>
) => Run & Pick<NativeRun, "start" | "resume">;
