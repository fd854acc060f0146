import type { Plan } from "../plan.ts";
import { causeOf, didYouMean } from "../../base/mod.ts";
import { signalName } from "../../os/mod.ts";
import { signalProcess } from "../../os/process/mod.ts";
import type { Loader } from "../loader.ts";
import type { Driver } from "../driver.ts";
import type { Logger } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import { runOf, type Service, type Status, statusOf } from "../machine/mod.ts";
import { globMatcher, isGlob } from "./globs.ts";
import type { Result } from "./protocol.ts";
import { Waiters } from "./waiters.ts";

const LAST_LINES = 10;

/** The services that some patterns select, and an error for each pattern that selects none. */
export interface Selection {
  readonly names: string[];
  readonly unmatched: Result[];
}

/** What an {@link Operator} works with. */
export interface OperatorParts {
  readonly loop: Loop;
  readonly driver: Pick<
    Driver,
    "machine" | "send" | "reloadService" | "onAnnouncement" | "onQuiet"
  >;
  readonly loader: Pick<Loader, "reload">;
  readonly logger: Pick<Logger, "note" | "lastLines">;
}

/** What an operator can do to a supervisor, whichever way the request came. */
export class Operator {
  readonly #waiters: Waiters;
  readonly #driver: OperatorParts["driver"];
  readonly #loader: OperatorParts["loader"];
  readonly #logger: OperatorParts["logger"];

  constructor({ loop, driver, loader, logger }: OperatorParts) {
    [this.#driver, this.#loader, this.#logger] = [driver, loader, logger];
    const waiters = this.#waiters = new Waiters(loop, driver.machine);
    const releaseBlocked = loop.batched(() => waiters.releaseBlocked());
    driver.onAnnouncement = (announcement) => waiters.hear(announcement);
    driver.onQuiet = () => waiters.any && releaseBlocked();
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

  /**
   * Starts, stops or restarts services, and resolves when each is ready or gone, or has failed. With
   * `settleTime`, one that has no readiness check is watched that long, and failures bring lines.
   */
  async command(
    type: "start" | "stop" | "restart",
    patterns: readonly string[],
    settleTime?: number,
  ): Promise<Result[]> {
    if (patterns.length === 0) return [];
    const { names, unmatched } = this.select(patterns, ({ spec }) => spec.position !== "NO");
    const results = names.map((name) =>
      new Promise<Result>((resolve) =>
        this.#waiters.add(
          name,
          type === "stop" ? "down" : "ready",
          settleTime ?? 0,
          ({ error, runFailed }) => {
            if (!runFailed || settleTime === undefined) resolve({ name, error });
            else resolve({ name, error, lines: this.#logger.lastLines(name, LAST_LINES) });
          },
        )
      )
    );
    this.#driver.send({ type, names });
    return [...unmatched, ...await Promise.all(results)];
  }

  /** Has running services read their own files again. */
  async reloadServices(patterns: readonly string[]): Promise<Result[]> {
    const { names, unmatched } = this.select(patterns, ({ phase }) => phase.kind === "running");
    const reload = async (name: string) => ({
      name,
      error: await this.#driver.reloadService(name),
    });
    return [...unmatched, ...await Promise.all(names.map(reload))];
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
}
