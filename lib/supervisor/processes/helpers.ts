import type { Ask } from "../../launch/mod.ts";
import { openToAll, type Program, SIGNAL } from "../../os/mod.ts";
import { type Captured, Collector, type Exit } from "../../os/process/mod.ts";
import type { Loop, Watch } from "../loop.ts";
import type { Timer } from "../timers.ts";
import type { Job, SpawnQueue } from "./spawn_queue.ts";
import type { ProcessTracker } from "./tracker.ts";

/** A short program under way. Cancelled, it ends as if it had timed out. */
export interface Helper {
  readonly result: Promise<Captured>;
  cancel(): void;
}

/** Runs probes, hooks and questions to stubs. Nothing that one of them starts outlives it. */
export class Helpers {
  readonly #loop: Loop;
  readonly #tracker: ProcessTracker;
  readonly #spawnQueue: SpawnQueue;
  readonly #underWay = new Set<() => void>();

  constructor(loop: Loop, tracker: ProcessTracker, spawnQueue: SpawnQueue) {
    this.#loop = loop;
    this.#tracker = tracker;
    this.#spawnQueue = spawnQueue;
  }

  /** Runs `program` for at most `timeout` milliseconds from its start, if that is given. */
  run(
    program: Program,
    timeout: number | undefined,
    heavy: boolean,
    passDescriptors?: Job["passDescriptors"],
  ): Helper {
    const [loop, tracker] = [this.#loop, this.#tracker];
    const { promise: result, resolve } = Promise.withResolvers<Captured>();
    const outputs: Collector[] = [];
    const watches: Watch[] = [];
    let timer: Timer | undefined;
    const finish = (exit?: Exit, failure = "") => {
      if (!this.#underWay.delete(cancel)) return;
      this.#spawnQueue.cancel(job);
      loop.cancel(timer);
      for (const watch of watches) watch.cancel();
      const [stdout = "", stderr = ""] = outputs.map((output) => output.finish());
      tracker.end(job.processes, { signal: SIGNAL.KILL }, () => {});
      resolve({ exit, stdout, stderr: stderr + failure });
    };
    const cancel = () => finish();
    const collect = () => {
      const output = new Collector();
      outputs.push(output);
      openToAll(output.ends.writer);
      const watch: Watch = loop.watch(output.ends.reader, () => output.read() || watch.cancel());
      watches.push(watch);
      return output.ends.writer;
    };
    const job: Job = {
      processes: tracker.create(),
      program,
      heavy,
      passDescriptors,
      prepare() {
        if (timeout !== undefined) timer = loop.after(timeout, cancel);
        return { descriptors: [undefined, collect(), collect()] };
      },
      onExit: finish,
    };
    this.#underWay.add(cancel);
    this.#spawnQueue.add(job);
    return { result, cancel };
  }

  /** Puts a question to a stub. */
  readonly ask: Ask = (program, timeout) => this.run(program, timeout, true).result;

  /** Cancels every helper. */
  cancelAll(): void {
    for (const cancel of this.#underWay) cancel();
  }
}
