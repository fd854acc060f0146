import type { Launch } from "../launch/mod.ts";
import { type RunContext, runHook } from "./runs/mod.ts";

/** A failure, as `RC_ON_FAILURE` hears of it. */
export interface Failure {
  readonly cause: string;
  readonly status?: number;
}

/** Runs `RC_ON_FAILURE`, once at a time for each service. Of failures meanwhile, the last follows. */
export class Alerts {
  readonly #context: Pick<RunContext, "loop" | "helpers" | "logger">;
  readonly #underWay = new Map<string, Promise<void>>();
  readonly #waiting = new Map<string, [Launch, Failure]>();

  constructor(context: Pick<RunContext, "loop" | "helpers" | "logger">) {
    this.#context = context;
  }

  /** Whether a hook runs. */
  get busy(): boolean {
    return this.#underWay.size > 0;
  }

  /** Tells a service's hook, if it has one, of a failure. */
  raise(launch: Launch, failure: Failure): void {
    const { name, settings } = launch;
    if (!settings.onFailure) return;
    this.#waiting.set(name, [launch, failure]);
    if (this.#underWay.has(name)) return;
    const work = this.#workThrough(name).catch(this.#context.loop.onError);
    this.#underWay.set(name, work.finally(() => this.#underWay.delete(name)));
  }

  /** Waits for the hooks that are under way, for at most `patience` or until `hurry`, and starts no more. */
  async finish(patience: number, hurry: Promise<void>): Promise<void> {
    if (this.#underWay.size === 0) return;
    await Promise.race([
      Promise.all(this.#underWay.values()),
      this.#context.loop.sleep(patience),
      hurry,
    ]);
    this.#waiting.clear();
  }

  async #workThrough(name: string): Promise<void> {
    for (let next; (next = this.#waiting.get(name)) && this.#waiting.delete(name);) {
      const [launch, { cause, status }] = next;
      const { onFailure, hookTimeout } = launch.settings;
      const variables = {
        RC_SERVICE: name,
        RC_CAUSE: cause.replaceAll("\0", ""),
        RC_EXIT_STATUS: String(status ?? ""),
      };
      const failure = await runHook(this.#context, launch, onFailure!, variables, hookTimeout)
        .result;
      if (failure) this.#context.logger.event(name, `RC_ON_FAILURE failed: ${failure}`);
    }
  }
}
