import { causeOf } from "../../base/mod.ts";
import { close, type Program } from "../../os/mod.ts";
import { type Child, type Exit, spawn, type SpawnOptions } from "../../os/process/mod.ts";
import type { Loop } from "../loop.ts";
import type { ProcessSet, ProcessTracker } from "./tracker.ts";

/** A process's input, output and error. */
export type Streams = Pick<SpawnOptions, "descriptors" | "onTerminal">;

/** A program to start, and who wants to hear of it. */
export interface Job {
  readonly processes: ProcessSet;
  readonly program: Program;
  /** It is a script that works hard for a moment, so few should start at once. */
  readonly heavy?: boolean;
  readonly options?: Pick<SpawnOptions, "subreaper" | "pidVariable">;
  /** Called after `prepare`, for its descriptors from 3 on. They are then closed. */
  passDescriptors?(): number[];
  /** Called when its turn has come. The descriptors that it returns are then closed. */
  prepare(): Streams & Pick<SpawnOptions, "cgroup">;
  /** The process has become the program. */
  onRunning?(pid: number): void;
  /** With a `failure`, the program never ran. */
  onExit(exit: Exit, failure?: string): void;
}

/** Milliseconds of spawning after which signals and clients get a turn. */
const SLICE = 10;
/** Heavy jobs that may be starting at once, and how long one counts as starting at most. */
const [HEAVY_SLOTS, HEAVY_TIME] = [4, 250];

/** Starts jobs in order, without holding up the loop or flooding the machine. */
export class SpawnQueue {
  readonly #loop: Loop;
  readonly #tracker: ProcessTracker;
  readonly #light = new Set<Job>();
  readonly #heavy = new Set<Job>();
  #freeSlots = HEAVY_SLOTS;
  #resting = false;
  readonly #pumpSoon: () => void;

  constructor(loop: Loop, tracker: ProcessTracker) {
    this.#loop = loop;
    this.#tracker = tracker;
    this.#pumpSoon = loop.batched(() => this.#pump());
  }

  /** Whether no job is waiting for its turn. */
  get idle(): boolean {
    return this.#light.size + this.#heavy.size === 0;
  }

  /** Queues a job. */
  add(job: Job): void {
    (job.heavy ? this.#heavy : this.#light).add(job);
    this.#pumpSoon();
  }

  /** Drops a job, unless its turn has come. */
  cancel(job: Job): void {
    this.#light.delete(job);
    this.#heavy.delete(job);
  }

  #pump(): void {
    if (this.#resting) return;
    const deadline = performance.now() + SLICE;
    for (const queue of [this.#heavy, this.#light]) {
      for (const job of queue) {
        if (queue === this.#heavy && this.#freeSlots === 0) break;
        if (performance.now() > deadline) return this.#rest();
        queue.delete(job);
        this.#loop.guard(() =>
          this.#start(job, queue === this.#heavy ? this.#takeSlot() : () => {})
        );
      }
    }
  }

  #rest(): void {
    this.#resting = true;
    this.#loop.after(0, () => {
      this.#resting = false;
      this.#pump();
    });
  }

  #takeSlot(): () => void {
    this.#freeSlots--;
    let held = true;
    const release = () => {
      if (!held) return;
      held = false;
      this.#loop.cancel(timer);
      this.#freeSlots++;
      this.#pumpSoon();
    };
    const timer = this.#loop.after(HEAVY_TIME, release);
    return release;
  }

  #start(job: Job, release: () => void): void {
    const { processes, program } = job;
    let opened: (number | undefined)[] = [];
    let child: Child;
    try {
      const options = job.prepare();
      opened = [...options.descriptors, options.cgroup];
      const extra = job.passDescriptors?.() ?? [];
      opened.push(...extra);
      const descriptors = [...options.descriptors, ...extra];
      child = spawn(program, {
        ...options,
        descriptors,
        ...job.options,
        mark: processes.mark,
      });
    } catch (error) {
      release();
      return job.onExit({ status: 127 }, causeOf(error));
    } finally {
      for (const fd of new Set(opened)) if (fd !== undefined && fd > 2) close(fd);
    }
    let settled = false;
    const settle = () => {
      if (settled || !child.poll()) return;
      settled = true;
      watch.cancel();
      child.close();
      if (!child.failure) job.onRunning?.(child.pid);
    };
    this.#tracker.addChild(processes, child, (exit) => {
      settle();
      release();
      job.onExit(exit, child.failure?.summary);
    });
    const watch = this.#loop.watch(child.report, settle);
    // If it runs already, its first output is ahead of this in the loop's queue.
    settle();
  }
}
