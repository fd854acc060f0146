import type { Plan } from "../plan.ts";
import { causeOf, didYouMean, RcError } from "../../base/mod.ts";
import type { Settings } from "../../launch/mod.ts";
import { signalName } from "../../os/mod.ts";
import { signalProcess } from "../../os/process/mod.ts";
import type { Loader } from "../loader.ts";
import type { Driver } from "../driver.ts";
import type { Logger } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import { runOf, type Service, type Status, statusOf } from "../machine/mod.ts";
import { isGlob } from "../../words/mod.ts";
import type { Scheduler } from "../scheduler.ts";
import { matcherFor } from "../selection.ts";
import { inspect } from "./inspection.ts";
import { failuresIn, type Progress, type Result, type StatusRow } from "./protocol.ts";
import { LAST_LINES, Rollout, type RolloutParts } from "./rollout.ts";
import { Waiters } from "./waiters.ts";

const STATUS_LINES = 5;

/** The services that some patterns select, and an error for each pattern that selects none. */
export interface Selection {
  readonly names: string[];
  readonly unmatched: Result[];
}

/** What an {@link Operator} works with. */
export interface OperatorParts {
  readonly loop: Loop;
  readonly driver:
    & Pick<
      Driver,
      "reloadService" | "runsOf" | "onAnnouncement" | "onQuiet"
    >
    & RolloutParts["driver"];
  readonly loader: Pick<Loader, "reload" | "wasEdited">;
  readonly scheduler: Pick<Scheduler, "nextRunOf">;
  readonly logger: Pick<Logger, "note" | "lastLines">;
}

/** What an operator can do to a supervisor, whichever way the request came. */
export class Operator {
  #rolling = false;
  readonly #waiters: Waiters;
  readonly #driver: OperatorParts["driver"];
  readonly #loader: OperatorParts["loader"];
  readonly #logger: OperatorParts["logger"];
  readonly #scheduler: OperatorParts["scheduler"];

  constructor({ loop, driver, loader, logger, scheduler }: OperatorParts) {
    this.#scheduler = scheduler;
    [this.#driver, this.#loader, this.#logger] = [driver, loader, logger];
    const waiters = this.#waiters = new Waiters(loop, driver.machine);
    const releaseBlocked = loop.batched(() => waiters.releaseBlocked());
    driver.onAnnouncement = (announcement) => waiters.hear(announcement);
    driver.onQuiet.push(() => waiters.any && releaseBlocked());
  }

  /** Whether a rollout is under way, or someone waits for a service. */
  get busy(): boolean {
    return this.#rolling || this.#waiters.any;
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
    return this.#driver.machine.services.get(name)!.spec.position !== "NO";
  }

  /** The settings of a service that exists. */
  settingsOf(name: string): Settings {
    return this.#driver.machine.services.get(name)!.spec.settings;
  }

  /** The state of services that exist. */
  status(names: readonly string[]): Status[] {
    const now = performance.now();
    const { services, dependencies } = this.#driver.machine;
    return names.map((name) => {
      const row = statusOf(services.get(name)!, dependencies, now);
      const next_run = this.#scheduler.nextRunOf(name);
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
    const runs = this.#driver.runsOf(names);
    return this.status(names).map((row, index) => {
      const { argv: command = [], roots } = runs[index];
      const used = { ...row, ...inspect(roots, long) };
      if (!long) return used;
      const last_end = this.#driver.machine.services.get(row.name)!.lastEnd ?? null;
      return {
        ...used,
        command,
        last_end,
        lines: this.#logger.lastLines(row.name, STATUS_LINES, false),
      };
    });
  }

  /** Reloads the named services alone, and waits until each is up or down, as it now should be. */
  async apply(names: readonly string[], settleTime?: number): Promise<Result[]> {
    const plan = await this.reload(false, names);
    const kept = new Map(
      plan.filter(({ action }) => action === "keep").map(({ name, reason }) => [name, reason]),
    );
    const selection = this.select(names);
    const results = selection.names.map(async (name): Promise<Result> => {
      if (kept.has(name)) return { name, error: `it stays as it was: ${kept.get(name)}` };
      if (this.isEnabled(name) && this.settingsOf(name).schedule) return { name };
      if (this.isEnabled(name)) return (await this.command("start", [name], settleTime))[0];
      if (!this.#driver.machine.services.get(name)!.leaving) return { name };
      return await new Promise((resolve) =>
        this.#waiters.add(name, "down", 0, () => resolve({ name }))
      );
    });
    return [...selection.unmatched, ...await Promise.all(results)];
  }

  /** Those of these services that an edit has changed, which only a reload puts in force. */
  async outdated(names: readonly string[]): Promise<readonly string[]> {
    const pools = names.flatMap((name) => this.#driver.machine.services.get(name)?.spec.pool ?? []);
    try {
      if (!this.#loader.wasEdited(names)) return [];
      return (await this.reload(true, [...names, ...pools])).map(({ name }) => name);
    } catch {
      // A configuration that does not load has been edited too.
      return names;
    }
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
            else resolve({ name, error, lines: this.#logger.lastLines(name, LAST_LINES, true) });
          },
        )
      )
    );
    this.#driver.send({ type, names });
    return [...unmatched, ...await Promise.all(results)];
  }

  /** Restarts the services of `patterns` one at a time, or else reloads so. Returns whether all went well. */
  async roll(
    patterns: readonly string[] | undefined,
    settleTime: number,
    onProgress: (progress: Progress) => void,
  ): Promise<boolean> {
    this.#refuseDuringRollout();
    const rollout = new Rollout(
      { driver: this.#driver, waiters: this.#waiters, logger: this.#logger },
      settleTime,
      onProgress,
    );
    this.#rolling = true;
    try {
      if (!patterns) {
        let complete = false;
        const plan = await this.#loader.reload(
          false,
          undefined,
          async (staged) => complete = await rollout.reload(staged),
        );
        const broken = failuresIn(plan);
        for (const failure of broken) onProgress({ ...failure, failed: true });
        return complete && broken.length === 0;
      }
      const { names, unmatched } = this.select(patterns, ({ spec }) => spec.position !== "NO");
      for (const { name, error } of unmatched) onProgress({ name, text: error!, failed: true });
      if (unmatched.length > 0) return false;
      return await rollout.restart(names);
    } finally {
      this.#rolling = false;
    }
  }

  #refuseDuringRollout(): void {
    if (!this.#rolling) return;
    throw new RcError(
      "failure",
      "a rolling restart or reload is under way; try again when it has ended",
    );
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

  /** Reloads all services or those of `names`, and logs how that went. */
  async reload(dryRun: boolean, names?: readonly string[]): Promise<Plan> {
    if (dryRun) return await this.#loader.reload(true, names);
    try {
      this.#refuseDuringRollout();
      const plan = await this.#loader.reload(false, names);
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

function unitHint(name: string, known: ReadonlySet<string>): string | undefined {
  const short = name.replace(/\.service$/, "");
  return known.has(short) ? `did you mean ${short}?` : undefined;
}
