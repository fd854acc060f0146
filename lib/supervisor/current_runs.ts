import { causeOf } from "../base/mod.ts";
import { type Launch, preparesItself } from "../launch/mod.ts";
import { importLater } from "../lazy.ts";
import { SIGNAL } from "../os/mod.ts";
import { type Definition, isCurrent, refresh } from "./definition.ts";
import type { LogPipe } from "./logs/mod.ts";
import type { Event, RunEvent } from "./machine/mod.ts";
import type { ProcessSet, Recovery, Termination } from "./processes/mod.ts";
import {
  NativeRun,
  type Run,
  type RunContext,
  type SavedRun,
  terminationBySignal,
} from "./runs/mod.ts";

/** A class of runs. */
export type RunKind = new (
  ...parts: ConstructorParameters<typeof NativeRun>
) => Run & Pick<NativeRun, "start" | "resume">;

/** What resuming saved runs takes. */
export interface Resumption {
  readonly pipes: ReadonlyMap<number, LogPipe>;
  readonly shift: number;
  /** The class of scripts' runs, if there are any. */
  readonly scriptRun?: RunKind;
}

/** What {@link CurrentRuns} need from the driver. */
export interface RunsOwner {
  /** Those in force. One that is resolved again is replaced here. */
  readonly definitions: Map<string, Definition>;
  define(definitions: readonly Definition[]): void;
  send(event: Event): void;
}

/** Each service's run, from the moment that it is asked for until it is gone. */
export class CurrentRuns {
  readonly #runs = new Map<string, Run>();

  constructor(private readonly context: RunContext, private readonly owner: RunsOwner) {}

  /** A service's run, if it has one. */
  get(name: string): Run | undefined {
    return this.#runs.get(name);
  }

  /** What each service runs or would run, and the processes from which all of its own descend. */
  describe(names: readonly string[]): { argv?: readonly string[]; roots: readonly number[] }[] {
    this.context.tracker.adopt();
    return names.map((name) => {
      const run = this.#runs.get(name);
      return {
        argv: (run?.launch ?? this.owner.definitions.get(name)?.launch)?.argv,
        roots: run?.roots ?? [],
      };
    });
  }

  /** Stands in for the runs of an earlier supervisor. */
  inherit(recovery: Recovery): void {
    const { logger } = this.context;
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

  /** The runs, for a successor. */
  save(): SavedRun[] {
    return [...this.#runs.values()].flatMap((run) => run.save?.() ?? []);
  }

  /** Takes on a predecessor's runs, and kills the processes that belong to none. */
  resume(saved: readonly SavedRun[], { pipes, shift, scriptRun }: Resumption): void {
    const { tracker, loop } = this.context;
    const unclaimed = new Map(tracker.sets);
    for (const run of saved) {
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
  }

  /** Begins a run of a service, once its launch has been resolved again if need be. */
  begin(name: string): void {
    const definition = this.owner.definitions.get(name)!;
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
    const old = this.owner.definitions.get(name);
    // With neither host nor launch, a reload has taken it away, and the machine is stopping it.
    if (!old?.host || isCurrent(old)) return old?.launch;
    const fresh = await refresh(old, this.context.helpers.ask);
    if (this.#runs.get(name) !== run) return undefined;
    if (this.owner.definitions.get(name) !== old) {
      return await this.#resolve(name, run, beforePrepare);
    }
    this.owner.definitions.set(name, fresh);
    const { launch, unresolved, partial, unanswered } = fresh;
    if (beforePrepare && !launch && partial && preparesItself(partial.settings)) return partial;
    if (launch) this.#report(name, run, { type: "resolved", settings: launch.settings });
    else if (unanswered) this.#report(name, run, { type: "exited", cause: unresolved! });
    else if (unresolved) this.#report(name, run, { type: "unresolved", cause: unresolved });
    // A script that could not be asked before says that it is off.
    else this.owner.define([fresh]);
    return launch;
  }

  #newRun(Kind: RunKind, launch: Launch, processes?: ProcessSet): InstanceType<RunKind> {
    const { name } = launch;
    const run: InstanceType<RunKind> = new Kind(this.context, launch, {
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
    this.owner.send({ ...event, name });
  }
}
