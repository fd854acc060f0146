import { type Program, SIGNAL } from "../../os/mod.ts";
import { type Captured, Collector, type Exit } from "../../os/process/mod.ts";
import type { Watch } from "../loop.ts";
import type { Timer } from "../timers.ts";
import type { Job, SpawnQueue } from "./spawn_queue.ts";

/** A short program under way. Cancelled, it ends as if it had timed out. */
export interface Helper {
  readonly result: Promise<Captured>;
  cancel(): void;
}

/** Runs probes and questions to stubs. Nothing that one of them starts outlives it. */
export class Helpers {
  readonly #underWay = new Set<() => void>();

  constructor(readonly spawnQueue: SpawnQueue) {}

  /** Runs `program` for at most `timeout` milliseconds from its start. */
  run(program: Program, timeout: number, heavy: boolean): Helper {
    const { loop, tracker } = this.spawnQueue;
    const { promise: result, resolve } = Promise.withResolvers<Captured>();
    const outputs: Collector[] = [];
    const watches: Watch[] = [];
    let timer: Timer | undefined;
    const finish = (exit?: Exit, failure = "") => {
      if (!this.#underWay.delete(cancel)) return;
      this.spawnQueue.cancel(job);
      loop.cancel(timer);
      for (const watch of watches) watch.cancel();
      const [stdout = "", stderr = ""] = outputs.map((output) => output.finish());
      tracker.end(job.processes, SIGNAL.KILL, () => {});
      resolve({ exit, stdout, stderr: stderr + failure });
    };
    const cancel = () => finish();
    const collect = () => {
      const output = new Collector();
      outputs.push(output);
      const watch: Watch = loop.watch(output.ends.reader, () => output.read() || watch.cancel());
      watches.push(watch);
      return output.ends.writer;
    };
    const job: Job = {
      processes: tracker.create(),
      program,
      heavy,
      prepare() {
        timer = loop.after(timeout, cancel);
        return [collect(), collect()];
      },
      onExit: finish,
    };
    this.#underWay.add(cancel);
    this.spawnQueue.add(job);
    return { result, cancel };
  }

  /** Cancels every helper. */
  cancelAll(): void {
    for (const cancel of this.#underWay) cancel();
  }
}
