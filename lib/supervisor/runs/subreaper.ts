import { toText } from "../../base/mod.ts";
import { close, pipe, read } from "../../os/mod.ts";
import { childrenOf, type Exit, isAlive } from "../../os/process/mod.ts";
import type { Job, ProcessSet } from "../processes/mod.ts";
import type { RunContext } from "./run.ts";

/** It tells the command's status on descriptor 3, and stays. */
const SHELL = '"$@" 3>&-; echo $? >&3; kill -STOP $$';

/** A {@link Job} that is not yet part of a run. */
export type WantedJob = Omit<Job, "processes" | "prepare">;

/**
 * A shell around a script's `start`, and the parent of every orphan that this leaves. So a daemon
 * is known to be the run's even if `su -l` and setsid have taken all its evidence away.
 */
export class Subreaper {
  #pid?: number;
  #commandEnded = false;
  #stopReading?: () => void;

  constructor(private readonly context: RunContext, private readonly processes: ProcessSet) {}

  /** Whether the shell runs. */
  get isThere(): boolean {
    return this.#pid !== undefined;
  }

  /** `job` inside the shell. Its `onExit` is called once, when its own command has ended. */
  around(job: WantedJob): WantedJob {
    const finish = (exit: Exit, failure?: string) => {
      this.#stopReading?.();
      if (this.#commandEnded) return;
      this.#commandEnded = true;
      job.onExit(exit, failure);
    };
    return {
      ...job,
      program: { ...job.program, argv: ["/bin/sh", "-c", SHELL, "rc", ...job.program.argv] },
      options: { subreaper: true },
      passDescriptors: () => [this.#listen(finish)],
      onRunning: (pid) => this.#pid = pid,
      onExit: (exit, failure) => {
        this.#pid = undefined;
        finish(exit, failure);
      },
    };
  }

  /** The run's topmost processes, without the shell itself. */
  roots(): number[] {
    const roots = this.context.tracker.rootsOf(this.processes)
      .flatMap((pid) => pid === this.#pid ? childrenOf(pid) : pid);
    return [...new Set(roots)].filter(isAlive);
  }

  /** Ends the shell, which hands its children to the supervisor. */
  release(): void {
    if (this.#pid === undefined) return;
    const { tracker } = this.context;
    const [command] = this.#commandEnded ? [] : childrenOf(this.#pid);
    // It takes the shell's place as the one that a stop signals first.
    if (command !== undefined) tracker.follow(this.processes, command, () => {});
    tracker.dissolve(this.#pid);
  }

  #listen(onStatus: (exit: Exit) => void): number {
    const { reader, writer } = pipe();
    const watch = this.context.loop.watch(reader, () => {
      const bytes = new Uint8Array(8), count = read(reader, bytes);
      if (count > 0) onStatus({ status: Number(toText(bytes.subarray(0, count))) });
      else if (count === 0) this.#stopReading?.();
    });
    this.#stopReading = () => {
      this.#stopReading = undefined;
      watch.cancel();
      close(reader);
    };
    return writer;
  }
}
