import type { Plan } from "../plan.ts";
import { causeOf, didYouMean } from "../../base/mod.ts";
import { signalName } from "../../os/mod.ts";
import { signalProcess } from "../../os/process/mod.ts";
import type { Loader } from "../loader.ts";
import type { Announcement, Driver } from "../driver.ts";
import type { Logger } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import { blockerOf, runOf, type Service, type Status, statusOf } from "../machine/mod.ts";
import { globMatcher, isGlob } from "./globs.ts";
import type { Result } from "./protocol.ts";

interface Waiter {
  readonly awaits: "ready" | "down";
  readonly resolve: (error?: string) => void;
}

/** The services that some patterns select, and an error for each pattern that selects none. */
export interface Selection {
  readonly names: string[];
  readonly unmatched: Result[];
}

/** What an {@link Operator} works with. */
export interface OperatorParts {
  readonly loop: Loop;
  readonly driver: Pick<Driver, "machine" | "send" | "onAnnouncement" | "onQuiet">;
  readonly loader: Pick<Loader, "reload">;
  readonly logger: Pick<Logger, "note">;
}

/** What an operator can do to a supervisor, whichever way the request came. */
export class Operator {
  readonly #waiters = new Map<string, Set<Waiter>>();

  readonly #driver: OperatorParts["driver"];
  readonly #loader: OperatorParts["loader"];
  readonly #logger: OperatorParts["logger"];

  constructor({ loop, driver, loader, logger }: OperatorParts) {
    [this.#driver, this.#loader, this.#logger] = [driver, loader, logger];
    driver.onAnnouncement = (announcement) => this.#hear(announcement);
    const failBlocked = loop.batched(() => this.#failBlocked());
    driver.onQuiet = () => this.#waiters.size > 0 && failBlocked();
  }

  /** Finds services, sorted; with no pattern, all. A glob selects only those that pass `eligible`. */
  select(
    patterns: readonly string[],
    eligible: (service: Service) => boolean = () => true,
  ): Selection {
    const { services } = this.#driver.machine;
    const names = new Set<string>();
    const unmatched: Result[] = [];
    for (const pattern of patterns.length > 0 ? new Set(patterns) : ["*"]) {
      const exact = services.has(pattern);
      const matches = exact || !isGlob(pattern) ? undefined : globMatcher(pattern);
      const found = matches
        ? [...services].filter(([name, service]) => matches(name) && eligible(service))
        : [];
      for (const [name] of found) names.add(name);
      if (exact) names.add(pattern);
      if (exact || found.length > 0 || patterns.length === 0) continue;
      const hint = unmatched.length < 10 && didYouMean(pattern, services.keys());
      const error = matches
        ? "no service matches"
        : `no such service; ${hint || "rc reload finds new ones"}`;
      unmatched.push({ name: pattern, error });
    }
    return { names: [...names].sort(), unmatched };
  }

  /** Whether a service that exists is `YES` or `MANUAL`. */
  isEnabled(name: string): boolean {
    return this.#driver.machine.services.get(name)!.spec.position !== "NO";
  }

  /** The state of services that exist. */
  status(names: readonly string[]): Status[] {
    const now = performance.now();
    const { services, dependencies } = this.#driver.machine;
    return names.map((name) => statusOf(services.get(name)!, dependencies, now));
  }

  /** Starts, stops or restarts services, and resolves when each is ready or gone, or has failed. */
  async command(
    type: "start" | "stop" | "restart",
    patterns: readonly string[],
  ): Promise<Result[]> {
    if (patterns.length === 0) return [];
    const { names, unmatched } = this.select(patterns, ({ spec }) => spec.position !== "NO");
    const results = names.map((name) =>
      new Promise<Result>((resolve) => {
        const waiter = {
          awaits: type === "stop" ? "down" : "ready",
          resolve: (error?: string) => resolve({ name, error }),
        } as const;
        this.#waiters.set(name, (this.#waiters.get(name) ?? new Set()).add(waiter));
      })
    );
    this.#driver.send({ type, names });
    return [...unmatched, ...await Promise.all(results)];
  }

  /** Signals the main process of services. */
  signal(signal: number, patterns: readonly string[]): Result[] {
    const { names, unmatched } = this.select(
      patterns,
      (service) => runOf(service)?.pid !== undefined,
    );
    const results = names.map((name) => {
      const pid = runOf(this.#driver.machine.services.get(name)!)?.pid;
      if (pid === undefined) return { name, error: "it is not running" };
      return signalProcess(pid, signal)
        ? { name }
        : { name, error: `cannot send SIG${signalName(signal)} to pid ${pid}` };
    });
    return [...unmatched, ...results];
  }

  /** Reloads, and logs how that went. */
  async reload(dryRun: boolean): Promise<Plan> {
    if (dryRun) return await this.#loader.reload(true);
    try {
      const plan = await this.#loader.reload(false);
      for (const { name, action, reason } of plan) {
        this.#logger.note(`reload: ${action} ${name}: ${reason}`);
      }
      if (plan.length === 0) this.#logger.note("reload: nothing changed");
      return plan;
    } catch (error) {
      this.#logger.note(`reload failed, and nothing was changed: ${causeOf(error)}`);
      throw error;
    }
  }

  #hear({ spec, news, cause }: Announcement): void {
    this.#release(spec.name, news === "down" ? "down" : "ready", cause);
  }

  /** A start must not wait for ever on a requirement that is not coming. */
  #failBlocked(): void {
    const { services, dependencies } = this.#driver.machine;
    for (const name of this.#waiters.keys()) {
      const service = services.get(name);
      const blocker = service && blockerOf(service, dependencies);
      if (blocker) this.#release(name, "ready", blocker);
    }
  }

  #release(name: string, awaits: Waiter["awaits"], error: string | undefined): void {
    const waiters = this.#waiters.get(name);
    for (const waiter of waiters ?? []) {
      if (waiter.awaits === awaits && waiters!.delete(waiter)) waiter.resolve(error);
    }
    if (waiters?.size === 0) this.#waiters.delete(name);
  }
}
