// Replacing services one at a time.

import type { Launch } from "../../launch/mod.ts";
import type { Definition } from "../definition.ts";
import type { Driver } from "../driver.ts";
import type { Staged } from "../loader.ts";
import type { Logger } from "../logs/mod.ts";
import { isReady, runOf } from "../machine/mod.ts";
import type { Progress } from "./protocol.ts";
import type { Outcome, Waiters } from "./waiters.ts";

const LAST_LINES = 10;

/** What a {@link Rollout} works with. */
export interface RolloutParts {
  readonly driver: Pick<Driver, "machine" | "definitions" | "define" | "send" | "launchOf">;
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
    return this.#inTurn(
      names,
      "restarted",
      (name) => driver.send({ type: "restart", names: [name], alone: true }),
    );
  }

  /** Applies a reload: first what starts, then each restart in turn, and last what stops. */
  async reload({ plan, definitions, removed }: Staged): Promise<boolean> {
    const { driver } = this.parts;
    const named = (action: string) =>
      plan.filter((change) => change.action === action).map(({ name }) => name);
    const [starts, restarts, stops] = ["start", "restart", "stop"].map(named);
    const byName = new Map(definitions.map((definition) => [definition.spec.name, definition]));
    const later = new Set([...restarts, ...stops]);
    // Together, as they may require one another.
    const starting = starts.map((name) => this.#attempt(name, "started"));
    driver.define(definitions.filter(({ spec }) => !later.has(spec.name)));
    if ((await Promise.all(starting)).includes(false)) return this.#leave([...restarts, ...stops]);
    const replaced = await this.#inTurn(
      restarts,
      "replaced",
      (name) => driver.define([byName.get(name)!]),
      stops,
    );
    if (!replaced) return false;
    driver.define(stops.flatMap((name) => byName.get(name) ?? []), { removed });
    for (const name of stops) this.#tell({ name, text: "stopping" });
    return true;
  }

  async #inTurn(
    names: readonly string[],
    done: string,
    replace: (name: string) => void,
    following: readonly string[] = [],
  ): Promise<boolean> {
    const ordered = names.toSorted((a, b) => a.localeCompare(b, "en", { numeric: true }));
    for (const [index, name] of ordered.entries()) {
      if (this.parts.driver.machine.shuttingDown) return false;
      const attempt = this.#attempt(name, `${done} (${index + 1} of ${names.length})`);
      replace(name);
      if (!await attempt) return this.#leave([...ordered.slice(index + 1), ...following]);
    }
    return true;
  }

  /** Call it just before a service is started. If that fails, it is put back as it is now. */
  #attempt(name: string, done: string): Promise<boolean> {
    const { driver, logger } = this.parts;
    const [previous, launch] = [driver.definitions.get(name), driver.launchOf(name)];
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
