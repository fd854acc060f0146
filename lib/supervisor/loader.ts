import { missingFiles } from "../conf/mod.ts";
import { type Ask, type Paths, Resolver } from "../launch/mod.ts";
import { releaseGarbage } from "../os/io/mod.ts";
import { askStubOf, define, type Definition, serviceNames } from "./definition.ts";
import type { Driver } from "./driver.ts";
import type { Logger } from "./logs/mod.ts";
import type { Loop } from "./loop.ts";
import { type Plan, planReload } from "./plan.ts";
import type { Timer } from "./timers.ts";

/** What a {@link Loader} works with. */
export interface LoaderParts {
  readonly paths: Paths;
  readonly loop: Loop;
  readonly logger: Pick<Logger, "note" | "forget">;
  readonly driver: Pick<Driver, "machine" | "definitions" | "define">;
  readonly ask: Ask;
}

/** Reads the configuration, at boot and on a reload, and hands the driver what has changed. */
export class Loader {
  readonly #parts: LoaderParts;
  #hadFiles = false;
  #tidying?: Timer;
  /** Reloads run one after another. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(parts: LoaderParts) {
    this.#parts = parts;
  }

  /** Defines the first services. One whose stub is slow to answer holds no other back. */
  boot(resolver: Resolver, stale: string[]): void {
    const missing = missingFiles(resolver.conf.layers);
    if (missing) this.#parts.logger.note(missing.summary);
    this.#hadFiles = !missing;
    const definitions = serviceNames(resolver, []).map((name) => define(resolver, name));
    this.#parts.driver.define(definitions, { stale });
    for (const { spec } of definitions) if (spec.pending) this.#askLater(resolver, spec.name);
  }

  /** Reads everything again. Throws, and changes nothing, if the configuration does not load. */
  reload(dryRun: boolean): Promise<Plan> {
    const plan = this.#turn.then(() => this.#reload(dryRun));
    const { loop } = this.#parts;
    this.#turn = plan.catch(() => {}).then(() => {
      // A whole configuration has just become garbage.
      loop.cancel(this.#tidying);
      this.#tidying = loop.after(2000, releaseGarbage);
    });
    return plan;
  }

  async #reload(dryRun: boolean): Promise<Plan> {
    const { paths, driver, logger, ask } = this.#parts;
    const resolver = Resolver.load(paths, "supervised");
    const missing = missingFiles(resolver.conf.layers);
    if (missing && this.#hadFiles) throw missing;
    const next = serviceNames(resolver, driver.definitions.keys()).map((name) =>
      define(resolver, name)
    );
    const asked = await Promise.all(
      next.flatMap(({ spec }, index) =>
        spec.pending
          ? askStubOf(resolver, spec.name, ask).then((answer) => next[index] = answer)
          : []
      ),
    );
    const { plan, definitions, removed } = planReload(driver.definitions, next, driver.machine);
    if (dryRun) return plan;
    this.#hadFiles = !missing;
    for (const name of removed) logger.forget(name);
    driver.define(definitions, { removed });
    for (const answer of asked) this.#askAgainIfFailed(resolver, answer);
    return plan;
  }

  /** Asks a stub in the background. A reload meanwhile makes the answer moot. */
  #askLater(resolver: Resolver, name: string): void {
    const { driver, loop, ask } = this.#parts;
    const inForce = driver.definitions.get(name)!;
    askStubOf(resolver, name, ask).then((answer) => {
      if (driver.definitions.get(name) !== inForce) return;
      const spec = { ...answer.spec, generation: inForce.spec.generation + 1 };
      driver.define([{ ...answer, spec }]);
      this.#askAgainIfFailed(resolver, answer);
    }).catch(loop.onError);
  }

  /** A stub may fail to answer for a passing reason, such as a busy machine at boot. */
  #askAgainIfFailed(resolver: Resolver, { spec: { name, problem, settings } }: Definition): void {
    const { driver, loop } = this.#parts;
    const inForce = driver.definitions.get(name);
    if (!problem || !inForce?.spec.problem) return;
    loop.after(Math.max(settings.backoffMax, settings.stubTimeout), () => {
      const unchanged = driver.definitions.get(name) === inForce;
      if (unchanged && !driver.machine.shuttingDown) this.#askLater(resolver, name);
    });
  }
}
