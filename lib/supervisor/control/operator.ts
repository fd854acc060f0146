import { signalName } from "../../os/mod.ts";
import { signalProcess } from "../../os/process/mod.ts";
import type { Driver } from "../driver.ts";
import type { Logger } from "../logs/mod.ts";
import { runOf } from "../machine/mod.ts";
import type { Result } from "./protocol.ts";
import type { Queries } from "./queries.ts";
import { LAST_LINES } from "./rollout.ts";
import type { Waiters } from "./waiters.ts";

/** What an {@link Operator} works with. */
export interface OperatorParts {
  readonly driver: Pick<Driver, "machine" | "send" | "reloadService">;
  readonly logger: Pick<Logger, "lastLines">;
  readonly queries: Pick<Queries, "select">;
  readonly waiters: Waiters;
}

/** What an operator can do to services, whichever way the request came. */
export class Operator {
  constructor(private readonly parts: OperatorParts) {}

  /**
   * Starts, stops or restarts services, and resolves when each is ready or gone, or has failed. With
   * `settleTime`, one that has no readiness check is watched that long, and failures bring lines.
   */
  async command(
    type: "start" | "stop" | "restart",
    patterns: readonly string[],
    settleTime?: number,
  ): Promise<Result[]> {
    const { driver, logger, queries, waiters } = this.parts;
    if (patterns.length === 0) return [];
    const { names, unmatched } = queries.select(patterns, ({ spec }) => spec.position !== "NO");
    const results = names.map((name) =>
      new Promise<Result>((resolve) =>
        waiters.add(
          name,
          type === "stop" ? "down" : "ready",
          settleTime ?? 0,
          ({ error, runFailed }) => {
            if (!runFailed || settleTime === undefined) resolve({ name, error });
            else resolve({ name, error, lines: logger.lastLines(name, LAST_LINES, true) });
          },
        )
      )
    );
    driver.send({ type, names });
    return [...unmatched, ...await Promise.all(results)];
  }

  /** Has running services read their own files again. */
  async reloadServices(patterns: readonly string[]): Promise<Result[]> {
    const { driver, queries } = this.parts;
    const { names, unmatched } = queries.select(patterns, ({ phase }) => phase.kind === "running");
    const reload = async (name: string) => ({
      name,
      error: await driver.reloadService(name),
    });
    return [...unmatched, ...await Promise.all(names.map(reload))];
  }

  /** Signals the main process of services. */
  signal(signal: number, patterns: readonly string[]): Result[] {
    const { driver, queries } = this.parts;
    const { names, unmatched } = queries.select(
      patterns,
      (service) => runOf(service)?.pid !== undefined,
    );
    const results = names.map((name) => {
      const pid = runOf(driver.machine.services.get(name)!)?.pid;
      if (pid === undefined) return { name, error: "it is not running" };
      return signalProcess(pid, signal)
        ? { name }
        : { name, error: `cannot send SIG${signalName(signal)} to pid ${pid}` };
    });
    return [...unmatched, ...results];
  }
}
