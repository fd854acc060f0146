import { causeOf, RcError } from "../../base/mod.ts";
import type { Loader } from "../loader.ts";
import type { Plan } from "../plan.ts";
import type { Operator } from "./operator.ts";
import { failuresIn, type Progress, type Result } from "./protocol.ts";
import type { Queries } from "./queries.ts";
import { Rollout, type RolloutParts } from "./rollout.ts";

/** What {@link Reloads} work with. */
export interface ReloadParts extends RolloutParts {
  readonly loader: Pick<Loader, "reload" | "wasEdited">;
  readonly operator: Pick<Operator, "command">;
  readonly queries: Queries;
}

/** Puts edits in force: all at once, for some services, or in a rollout, which keeps the others out. */
export class Reloads {
  #rolling = false;

  constructor(private readonly parts: ReloadParts) {}

  /** Whether a rollout is under way. */
  get busy(): boolean {
    return this.#rolling;
  }

  /** Reloads all services or those of `names`, and logs how that went. */
  async reload(dryRun: boolean, names?: readonly string[]): Promise<Plan> {
    const { loader, logger } = this.parts;
    if (dryRun) return await loader.reload(true, names);
    try {
      this.#refuseDuringRollout();
      const plan = await loader.reload(false, names);
      for (const { name, action, reason } of plan) {
        logger.note(`reload: ${action} ${name}: ${reason}`);
      }
      if (plan.length === 0) logger.note("reload: nothing changed");
      return plan;
    } catch (error) {
      logger.note(`reload failed, and nothing was changed: ${causeOf(error)}`);
      throw error;
    }
  }

  /** Reloads the named services alone, and waits until each is up or down, as it now should be. */
  async apply(names: readonly string[], settleTime?: number): Promise<Result[]> {
    const { driver, operator, queries, waiters } = this.parts;
    const plan = await this.reload(false, names);
    const kept = new Map(
      plan.filter(({ action }) => action === "keep").map(({ name, reason }) => [name, reason]),
    );
    const selection = queries.select(names);
    const results = selection.names.map(async (name): Promise<Result> => {
      if (kept.has(name)) return { name, error: `it stays as it was: ${kept.get(name)}` };
      if (queries.isEnabled(name) && queries.settingsOf(name).schedule) return { name };
      if (queries.isEnabled(name)) return (await operator.command("start", [name], settleTime))[0];
      if (!driver.machine.services.get(name)!.leaving) return { name };
      return await new Promise((resolve) => waiters.add(name, "down", 0, () => resolve({ name })));
    });
    return [...selection.unmatched, ...await Promise.all(results)];
  }

  /** Those of these services that an edit has changed, which only a reload puts in force. */
  async outdated(names: readonly string[]): Promise<readonly string[]> {
    const { driver, loader } = this.parts;
    const pools = names.flatMap((name) => driver.machine.services.get(name)?.spec.pool ?? []);
    try {
      if (!loader.wasEdited(names)) return [];
      return (await this.reload(true, [...names, ...pools])).map(({ name }) => name);
    } catch {
      // A configuration that does not load has been edited too.
      return names;
    }
  }

  /** Restarts the services of `patterns` one at a time, or else reloads so. Returns whether all went well. */
  async roll(
    patterns: readonly string[] | undefined,
    settleTime: number,
    onProgress: (progress: Progress) => void,
  ): Promise<boolean> {
    const { loader, queries } = this.parts;
    this.#refuseDuringRollout();
    const rollout = new Rollout(this.parts, settleTime, onProgress);
    this.#rolling = true;
    try {
      if (!patterns) {
        let complete = false;
        const plan = await loader.reload(
          false,
          undefined,
          async (staged) => complete = await rollout.reload(staged),
        );
        const broken = failuresIn(plan);
        for (const failure of broken) onProgress({ ...failure, failed: true });
        return complete && broken.length === 0;
      }
      const { names, unmatched } = queries.select(patterns, ({ spec }) => spec.position !== "NO");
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
}
