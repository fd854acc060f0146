import type { Launch, Settings } from "../../launch/mod.ts";
import { pipe, SIGNAL } from "../../os/mod.ts";
import { descriptorTarget, processInfo } from "../../os/process/mod.ts";
import type { Logger, LogPipe } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import type { RunEvent } from "../machine/mod.ts";
import type {
  Helpers,
  Job,
  ProcessSet,
  ProcessTracker,
  SpawnQueue,
  StateFile,
} from "../processes/mod.ts";
import { listenForReady, type NotifySocket } from "./notify.ts";

/** What the driver can do to a run. */
export interface Run {
  /** Absent while that is not known. */
  readonly launch?: Launch;
  /** Asks it to end, by the settings in force. It reports `gone` when no process of it is left. */
  stop(settings: Settings): void;
  kill(): void;
}

/** The parts of the supervisor that runs use. */
export interface RunContext {
  readonly loop: Loop;
  readonly tracker: ProcessTracker;
  readonly spawnQueue: SpawnQueue;
  readonly helpers: Helpers;
  readonly logger: Logger;
  readonly stateFile?: StateFile;
}

/** What every kind of run has: a set of processes, their output, and a note in the state file. */
export abstract class BaseRun implements Run {
  protected readonly processes: ProcessSet;
  readonly #logPipes: LogPipe[] = [];
  #notify?: NotifySocket;
  #pipe?: string;
  #queued?: Job;

  constructor(
    protected readonly context: RunContext,
    readonly launch: Launch,
    protected readonly report: (event: RunEvent) => void,
  ) {
    this.processes = context.tracker.create(launch.settings.kill === "main");
  }

  /** Signals the set. */
  stop({ stopSignal }: Settings): void {
    this.#end(stopSignal);
  }

  /** Kills the set. */
  kill(): void {
    this.#end(SIGNAL.KILL);
  }

  #end(signal: number): void {
    const { tracker, spawnQueue, stateFile } = this.context;
    if (this.#queued) spawnQueue.cancel(this.#queued);
    tracker.end(this.processes, signal, () => {
      this.flushOutput();
      this.#notify?.close();
      stateFile?.forget(String(this.processes.mark));
      this.report({ type: "gone" });
    });
  }

  /** Starts a process of this run, with its output going to the log. */
  protected spawn(job: Omit<Job, "processes" | "prepare">): void {
    const prepare = (): [number, number] => {
      this.#queued = undefined;
      const { logger } = this.context;
      const ends = logger.captures ? pipe() : undefined;
      if (ends) this.#logPipes.push(logger.capture(this.launch.name, ends.reader));
      this.#pipe ??= ends && descriptorTarget("self", ends.reader);
      // Before the spawn, so that a successor finds the process however soon we are killed.
      this.noteMain(undefined);
      return ends ? [ends.writer, ends.writer] : [1, 2];
    };
    const { loop, spawnQueue } = this.context;
    let { program } = job;
    if (this.launch.settings.ready.kind === "notify") {
      const ready = () => this.report({ type: "notified" });
      this.#notify ??= listenForReady(
        loop,
        this.processes.mark,
        program.credentials?.uid,
        ready,
      );
      program = {
        ...program,
        env: new Map(program.env).set("NOTIFY_SOCKET", this.#notify.address),
      };
    }
    spawnQueue.add(this.#queued = { ...job, program, processes: this.processes, prepare });
  }

  /** Notes the run and its main process in the state file. */
  protected noteMain(pid: number | undefined): void {
    const start = pid && processInfo(pid)?.startTime;
    this.context.stateFile?.note({
      mark: String(this.processes.mark),
      name: this.launch.name,
      pipe: this.#pipe,
      pid,
      start,
    });
  }

  /** Logs all that the run has written, so that its last words come before the news of its end. */
  protected flushOutput(): void {
    for (const logPipe of this.#logPipes) logPipe.flush();
  }
}
