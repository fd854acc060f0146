import type { Announcement } from "../driver.ts";
import type { Loop } from "../loop.ts";
import { blockerOf, type Machine } from "../machine/mod.ts";
import type { Timer } from "../timers.ts";

/** How a wait ended. */
export interface Outcome {
  /** Absent on success. */
  readonly error?: string;
  /** A run of the service failed, so its last lines may tell more. */
  readonly runFailed?: boolean;
}

interface Waiter {
  /** `settled` is `ready`, with the settling time after any readiness check. */
  readonly awaits: "ready" | "settled" | "down";
  readonly settleTime: number;
  /** Set once the service is up, and only has to stay so. */
  settling?: Timer;
  readonly resolve: (outcome: Outcome) => void;
}

/** Those who wait for services to start or stop. */
export class Waiters {
  readonly #loop: Loop;
  readonly #machine: Pick<Machine, "services" | "dependencies">;
  readonly #byName = new Map<string, Set<Waiter>>();

  constructor(loop: Loop, machine: Pick<Machine, "services" | "dependencies">) {
    this.#loop = loop;
    this.#machine = machine;
  }

  /** Whether anyone waits. */
  get any(): boolean {
    return this.#byName.size > 0;
  }

  /** Calls `resolve` at the outcome. One with no readiness check must stay up for `settleTime`. */
  add(
    name: string,
    awaits: Waiter["awaits"],
    settleTime: number,
    resolve: Waiter["resolve"],
  ): void {
    const waiters = this.#byName.get(name) ?? new Set();
    this.#byName.set(name, waiters.add({ awaits, settleTime, resolve }));
  }

  /** Takes the machine's news. */
  hear({ spec: { name }, news, cause }: Announcement): void {
    for (const waiter of [...this.#byName.get(name) ?? []]) {
      if ((waiter.awaits === "down") !== (news === "down")) continue;
      if (news === "ready") this.#settle(name, waiter);
      else if (news !== "exited" || waiter.settling) {
        this.#release(name, waiter, { error: cause, runFailed: news === "failed" });
      }
    }
  }

  /** A start must not wait for ever on a requirement that is not coming. */
  releaseBlocked(): void {
    const { services, dependencies } = this.#machine;
    for (const [name, waiters] of [...this.#byName]) {
      const service = services.get(name);
      const error = service && blockerOf(service, dependencies);
      for (const waiter of error ? [...waiters] : []) {
        if (waiter.awaits !== "down") this.#release(name, waiter, { error });
      }
    }
  }

  #settle(name: string, waiter: Waiter): void {
    const { spec, phase } = this.#machine.services.get(name)!;
    const hasProcess = phase.kind === "running" && !phase.run.processless;
    const left = !hasProcess
      ? 0
      : waiter.awaits === "settled"
      ? waiter.settleTime
      : spec.settings.ready.kind === "started"
      ? phase.run.startedAt + waiter.settleTime - performance.now()
      : 0;
    this.#loop.cancel(waiter.settling);
    if (left <= 0) this.#release(name, waiter, {});
    else waiter.settling = this.#loop.after(left, () => this.#release(name, waiter, {}));
  }

  #release(name: string, waiter: Waiter, outcome: Outcome): void {
    const waiters = this.#byName.get(name)!;
    waiters.delete(waiter);
    if (waiters.size === 0) this.#byName.delete(name);
    this.#loop.cancel(waiter.settling);
    waiter.resolve(outcome);
  }
}
