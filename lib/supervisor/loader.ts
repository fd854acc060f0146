import { type Plan, planReload } from "./plan.ts";
import { missingFiles } from "../conf/mod.ts";
import { type Ask, type Paths, Resolver } from "../launch/mod.ts";
import { releaseGarbage } from "../os/io/mod.ts";
import type { Timer } from "./timers.ts";
import type { Driver } from "./driver.ts";
import type { Spec } from "./machine/mod.ts";
import { type Reading, readSpec, serviceNames } from "./specs.ts";

/** Reads the configuration into specs, and tells the machine of those that changed. */
export class Loader {
  /** The specs that the machine was last given. */
  readonly #specs = new Map<string, Spec>();
  #hadFiles = false;
  #tidying?: Timer;
  /** Reloads run one after another. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(readonly paths: Paths, readonly driver: Driver) {}

  /** Defines the first services. One whose stub is slow to answer holds no other back. */
  boot(resolver: Resolver, stale: string[]): void {
    const missing = missingFiles(resolver.conf.layers);
    if (missing) this.driver.context.logger.note(missing.summary);
    this.#hadFiles = !missing;
    const readings = serviceNames(resolver, []).map((name) => readSpec(resolver, name));
    for (const { spec } of readings) this.#specs.set(spec.name, spec);
    this.driver.send({ type: "define", specs: readings.map(({ spec }) => spec), stale });
    for (const reading of readings) if (reading.finish) this.#finishLater(reading);
  }

  /** Reads everything again. Throws, and changes nothing, if the configuration does not load. */
  reload(dryRun: boolean): Promise<Plan> {
    const plan = this.#turn.then(() => this.#reload(dryRun));
    const { loop } = this.driver.context.spawnQueue;
    this.#turn = plan.catch(() => {}).then(() => {
      // A whole configuration has just become garbage.
      loop.cancel(this.#tidying);
      this.#tidying = loop.after(2000, releaseGarbage);
    });
    return plan;
  }

  async #reload(dryRun: boolean): Promise<Plan> {
    const resolver = Resolver.load(this.paths, "supervised");
    const missing = missingFiles(resolver.conf.layers);
    if (missing && this.#hadFiles) throw missing;
    const names = serviceNames(resolver, this.#specs.keys());
    const readings = names.map((name) => readSpec(resolver, name));
    const answers = new Map<Reading, Spec>();
    await Promise.all(
      readings.filter(({ finish }) => finish).map(async (reading) =>
        answers.set(reading, await this.#finish(reading))
      ),
    );
    const next = readings.map((reading) => answers.get(reading) ?? reading.spec);
    const { plan, specs, removed } = planReload(this.#specs, next, this.driver.machine.services);
    if (!dryRun) {
      this.#hadFiles = !missing;
      this.#define(specs, removed);
      for (const [reading, spec] of answers) this.#retryIfFailed(reading, spec);
    }
    return plan;
  }

  #define(specs: Spec[], removed: string[] = []): void {
    for (const spec of specs) this.#specs.set(spec.name, spec);
    for (const name of removed) {
      this.#specs.delete(name);
      this.driver.context.logger.forget(name);
    }
    if (specs.length + removed.length > 0) this.driver.send({ type: "define", specs, removed });
  }

  async #finish({ finish }: Reading): Promise<Spec> {
    const { helpers } = this.driver.context;
    const ask: Ask = (program, timeout) => helpers.run(program, timeout, true).result;
    const spec = await finish!(ask);
    if (spec.launch?.script) await this.driver.allowScripts();
    return spec;
  }

  /** Asks a stub in the background. A reload meanwhile makes the answer moot. */
  #finishLater(reading: Reading): void {
    const inForce = this.#specs.get(reading.spec.name);
    this.#finish(reading).then((spec) => {
      if (this.#specs.get(spec.name) !== inForce) return;
      this.#define([{ ...spec, generation: inForce!.generation + 1 }]);
      this.#retryIfFailed(reading, spec);
    }).catch(this.driver.context.spawnQueue.loop.onError);
  }

  /** A stub may fail to answer for a passing reason, such as a busy machine at boot. */
  #retryIfFailed(reading: Reading, { name, problem, settings }: Spec): void {
    const inForce = this.#specs.get(name);
    if (!problem || !inForce?.problem) return;
    this.driver.context.spawnQueue.loop.after(
      Math.max(settings.backoffMax, settings.stubTimeout),
      () => {
        if (this.#specs.get(name) === inForce && !this.driver.machine.shuttingDown) {
          this
            .#finishLater(reading);
        }
      },
    );
  }
}
