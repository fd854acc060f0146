import { didYouMean } from "../../base/mod.ts";
import type { Settings } from "../../launch/mod.ts";
import { isGlob } from "../../words/mod.ts";
import type { Driver } from "../driver.ts";
import type { Logger } from "../logs/mod.ts";
import { type Service, type Status, statusOf } from "../machine/mod.ts";
import type { Scheduler } from "../scheduler.ts";
import { matcherFor } from "../selection.ts";
import { inspect } from "./inspection.ts";
import type { Result, StatusRow } from "./protocol.ts";

const STATUS_LINES = 5;

/** The services that some patterns select, and an error for each pattern that selects none. */
export interface Selection {
  readonly names: string[];
  readonly unmatched: Result[];
}

/** What can be asked of a supervisor without changing anything. */
export class Queries {
  constructor(
    private readonly driver: Pick<Driver, "machine" | "runs">,
    private readonly scheduler: Pick<Scheduler, "nextRunOf">,
    private readonly logger: Pick<Logger, "lastLines">,
  ) {}

  /** Finds services, sorted; with no pattern, all. A glob selects only those that pass `eligible`. */
  select(
    patterns: readonly string[],
    eligible: (service: Service) => boolean = () => true,
  ): Selection {
    const { services } = this.driver.machine;
    const names = new Set<string>();
    const unmatched: Result[] = [];
    for (const pattern of patterns.length > 0 ? new Set(patterns) : ["*"]) {
      if (services.has(pattern)) {
        names.add(pattern);
        continue;
      }
      const matches = matcherFor(pattern);
      const meant = [...services.values()].filter(({ spec }) => matches(spec));
      const found = meant.filter(eligible);
      // As with a single name, a pool of which none is eligible is told why.
      const chosen = found.length > 0 || isGlob(pattern) ? found : meant;
      for (const { spec } of chosen) names.add(spec.name);
      if (chosen.length > 0 || patterns.length === 0) continue;
      const known = new Set(
        unmatched.length < 10 ? services.values().map(({ spec }) => spec.pool ?? spec.name) : [],
      );
      const hint = pattern === "all"
        ? "for all of them, write '*'"
        : didYouMean(pattern, known) ?? unitHint(pattern, known);
      const error = isGlob(pattern)
        ? "no service matches"
        : `no such service; ${hint || "rc reload finds new ones"}`;
      unmatched.push({ name: pattern, error });
    }
    return { names: [...names].sort(), unmatched };
  }

  /** Whether a service that exists is `YES` or `MANUAL`. */
  isEnabled(name: string): boolean {
    return this.driver.machine.services.get(name)!.spec.position !== "NO";
  }

  /** The settings of a service that exists. */
  settingsOf(name: string): Settings {
    return this.driver.machine.services.get(name)!.spec.settings;
  }

  /** The state of services that exist. */
  status(names: readonly string[]): Status[] {
    const now = performance.now();
    const { services, dependencies } = this.driver.machine;
    return names.map((name) => {
      const row = statusOf(services.get(name)!, dependencies, now);
      const next_run = this.scheduler.nextRunOf(name);
      if (next_run === undefined) return row;
      return {
        ...row,
        next_run,
        reason: `${row.reason ? `${row.reason}; ` : ""}next run at ${next_run}`,
      };
    });
  }

  /** Like {@link status}, with what the processes have used, and with `long` all else. */
  inspect(names: readonly string[], long: boolean): StatusRow[] {
    const runs = this.driver.runs.describe(names);
    return this.status(names).map((row, index) => {
      const { argv: command = [], roots } = runs[index];
      const used = { ...row, ...inspect(roots, long) };
      if (!long) return used;
      const last_end = this.driver.machine.services.get(row.name)!.lastEnd ?? null;
      return {
        ...used,
        command,
        last_end,
        lines: this.logger.lastLines(row.name, STATUS_LINES, false),
      };
    });
  }
}

function unitHint(name: string, known: ReadonlySet<string>): string | undefined {
  const short = name.replace(/\.service$/, "");
  return known.has(short) ? `did you mean ${short}?` : undefined;
}
