// Replacing services one at a time.

import type { Launch } from "../../launch/mod.ts";
import type { Definition } from "../definition.ts";
import type { Driver } from "../driver.ts";
import type { Staged } from "../loader.ts";
import type { Logger } from "../logs/mod.ts";
import { effectOf, isReady, runOf } from "../machine/mod.ts";
import type { Progress } from "./protocol.ts";
import type { Outcome, Waiters } from "./waiters.ts";

/** How many lines of a run that failed go with its error. */
export const LAST_LINES = 10;

/** What a {@link Rollout} works with. */
export interface RolloutParts {
  readonly driver: Pick<Driver, "machine" | "definitions" | "define" | "send" | "runs">;
  readonly waiters: Waiters;
  readonly logger: Pick<Logger, "note" | "lastLines">;
}

/** One rolling restart or reload. It goes on whether or not anyone hears of its progress. */
export class Rollout {
  constructor(
    private readonly parts: RolloutParts,
    private readonly settleTime: number,
    private readonly onProgress: (progress: Progress) => void,
  ) {}

  /** Restarts services in turn. Returns whether all came up. */
  restart(names: readonly string[]): Promise<boolean> {
    const { driver } = this.parts;
    const isHeld = (name: string) => driver.machine.services.get(name)!.target === "held";
    const heldBefore = new Set(names.filter(isHeld));
    return this.#inTurn(names, [], (name, count) => {
      if (isHeld(name) && !heldBefore.has(name)) return this.#skip(name);
      const attempt = this.#attempt(name, `restarted (${count})`);
      driver.send({ type: "restart", names: [name], alone: true });
      return attempt;
    });
  }

  /** Applies a reload: first what starts, then each restart in turn, and last all else. */
  async reload({ plan, definitions, removed }: Staged): Promise<boolean> {
    const { driver } = this.parts;
    const named = (...actions: string[]) =>
      plan.filter(({ action }) => actions.includes(action)).map(({ name }) => name);
    const [starts, restarts, last] = [named("start"), named("restart"), named("update", "stop")];
    const byName = new Map(definitions.map((definition) => [definition.spec.name, definition]));
    const later = new Set([...restarts, ...last]);
    // Together, as they may require one another.
    const starting = starts.map((name) => this.#attempt(name, "started"));
    driver.define(definitions.filter(({ spec }) => !later.has(spec.name)));
    if ((await Promise.all(starting)).includes(false)) return this.#leave([...later]);
    const replaced = await this.#inTurn(restarts, last, (name, count) => {
      const definition = byName.get(name)!;
      const starts = effectOf(driver.machine.services.get(name), definition.spec) !== "none";
      const attempt = starts ? this.#attempt(name, `replaced (${count})`) : this.#skip(name);
      driver.define([definition]);
      return attempt;
    });
    if (!replaced) return false;
    driver.define(last.flatMap((name) => byName.get(name) ?? []), { removed });
    for (const { name, action, reason } of plan) {
      if (last.includes(name)) this.#tell({ name, text: action === "stop" ? "stopping" : reason });
    }
    return true;
  }

  async #inTurn(
    names: readonly string[],
    following: readonly string[],
    replace: (name: string, count: string) => Promise<boolean> | boolean,
  ): Promise<boolean> {
    const ordered = names.toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }));
    for (const [index, name] of ordered.entries()) {
      if (this.parts.driver.machine.shuttingDown) return false;
      if (await replace(name, `${index + 1} of ${names.length}`)) continue;
      return this.#leave([...ordered.slice(index + 1), ...following]);
    }
    return true;
  }

  #skip(name: string): true {
    this.#tell({ name, text: "was stopped meanwhile, and stays so" });
    return true;
  }

  /** Call it just before a service is started. If that fails, it is put back as it is now. */
  #attempt(name: string, done: string): Promise<boolean> {
    const { driver, logger } = this.parts;
    const [previous, launch] = [driver.definitions.get(name), driver.runs.get(name)?.launch];
    return new Promise((resolve) =>
      this.#await(name, ({ error, runFailed }) => {
        if (error === undefined) return this.#tell({ name, text: done }), resolve(true);
        this.#tell({
          name,
          text: error,
          failed: true,
          lines: runFailed ? logger.lastLines(name, LAST_LINES, true) : undefined,
        });
        if (driver.machine.shuttingDown) return resolve(false);
        // At once, before the failure can count as the end of a critical service.
        this.#putBack(name, previous, launch, () => resolve(false));
      })
    );
  }

  /** Starts `launch` again, whatever the service's files say by now. */
  #putBack(
    name: string,
    previous: Definition | undefined,
    launch: Launch | undefined,
    done: () => void,
  ): void {
    const { driver } = this.parts;
    const service = driver.machine.services.get(name)!;
    if (!previous) return driver.define([], { removed: [name] }), done();
    // Going back would run the old one again, which for a migration is no way back.
    if (service.spec.settings.oneshot) return done();
    const spec = { ...previous.spec, generation: service.spec.generation + 1 };
    if (!launch || spec.position !== "YES" || spec.settings.schedule || service.target !== "up") {
      return driver.define([{ ...previous, spec }]), done();
    }
    this.#await(name, ({ error }) => {
      const text = error === undefined
        ? "is back on its previous launch"
        : `its previous launch fails too: ${error}`;
      this.#tell({ name, text, failed: error !== undefined });
      // From here on it follows its files again, as the others do.
      driver.define([{ ...previous, spec }]);
      done();
    });
    driver.define([{ spec, launch }]);
  }

  #await(name: string, then: (outcome: Outcome) => void): void {
    const { driver, waiters } = this.parts;
    waiters.add(name, "settled", this.settleTime, (outcome) => {
      const service = driver.machine.services.get(name)!;
      const stays = isReady(service) || (service.spec.settings.oneshot && !runOf(service));
      then(
        outcome.error !== undefined || stays
          ? outcome
          : { error: "it did not stay up", runFailed: true },
      );
    });
  }

  #leave(names: readonly string[]): false {
    for (const name of this.parts.driver.machine.shuttingDown ? [] : names) {
      this.#tell({ name, text: "left as it was" });
    }
    return false;
  }

  #tell(progress: Progress): void {
    this.parts.logger.note(`rolling: ${progress.name}: ${progress.text}`);
    this.onProgress(progress);
  }
}
