import { digest, statIfAny } from "../base/mod.ts";
import { hiddenBy, missingFiles } from "../conf/mod.ts";
import { type Ask, type Paths, Resolver } from "../launch/mod.ts";
import { releaseGarbage } from "../os/io/mod.ts";
import { askStubOf, define, type Definition, serviceNames } from "./definition.ts";
import type { Driver } from "./driver.ts";
import type { Logger } from "./logs/mod.ts";
import type { Loop } from "./loop.ts";
import type { ManagerNotifier } from "./manager_notifier.ts";
import { type Plan, planReload } from "./plan.ts";
import { withRequirements } from "./selection.ts";
import type { Timer } from "./timers.ts";

/** What a {@link Loader} works with. */
export interface LoaderParts {
  readonly paths: Paths;
  readonly loop: Loop;
  readonly logger: Pick<Logger, "note" | "forget">;
  readonly driver: Pick<Driver, "machine" | "definitions" | "define" | "send">;
  readonly ask: Ask;
  readonly manager?: Pick<ManagerNotifier, "whileReloading">;
  /** Names or globs. If there are any, only those services and their requirements start by themselves. */
  readonly only: readonly string[];
}

/** A reload that is ready to be put in force. */
export interface Staged {
  readonly plan: Plan;
  readonly definitions: readonly Definition[];
  readonly removed: readonly string[];
  /** Call it once the definitions are in force. */
  retryUnanswered(): void;
}

/** What a {@link Loader} remembers. */
export interface SavedLoader {
  readonly hadFiles: boolean;
  readonly loaded: { readonly conf: string; readonly time: number };
  readonly unanswered: ReadonlyMap<string, Resolver>;
}

/** Puts a reload in force in its own way. Returns whether all of it is. */
export type Apply = (staged: Staged) => Promise<boolean>;

/** Files are stamped by a clock that moves once per kernel tick. */
const FILE_CLOCK_LAG = 10;

/** Reads the configuration, at boot and on a reload, and hands the driver what has changed. */
export class Loader {
  readonly #parts: LoaderParts;
  #hadFiles = false;
  #underWay = 0;
  /** The services whose stubs are to be asked again, and by which configuration. */
  readonly #unanswered = new Map<string, Resolver>();
  /** What the last whole load read, and when. */
  #loaded = { conf: "", time: 0 };
  #tidying?: Timer;
  /** Reloads run one after another. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(parts: LoaderParts) {
    this.#parts = parts;
  }

  /** Defines the first services. One whose stub is slow to answer holds no other back. */
  boot(resolver: Resolver, definitions: readonly Definition[], stale: string[]): void {
    const { driver, logger, only } = this.#parts;
    const missing = missingFiles(resolver.conf.layers);
    if (missing) logger.note(missing.summary);
    for (const { summary } of hiddenBy(resolver.conf.layers.shellCode)) logger.note(summary);
    this.#hadFiles = !missing;
    this.#loaded = { conf: digestOf(resolver), time: performance.timeOrigin };
    const selected = this.#select(definitions);
    driver.define(selected, { stale });
    const manual = selected.filter(({ spec }) => spec.position === "MANUAL" && spec.autostart);
    if (only.length > 0) driver.send({ type: "start", names: manual.map(({ spec }) => spec.name) });
    for (const { spec } of definitions) if (spec.pending) this.#askLater(resolver, spec.name);
  }

  /**
   * Reads everything again, and applies it to all services or to those that `names` mean. Throws,
   * and changes nothing, if the configuration does not load.
   */
  reload(dryRun: boolean, names?: readonly string[], apply?: Apply): Promise<Plan> {
    this.#underWay++;
    const staged = this.#turn.then(() => this.#reload(dryRun, names, !apply));
    const plan = staged.then(async (staged) => {
      if (apply && !await apply(staged)) this.#loaded = { conf: "", time: 0 };
      if (!dryRun) staged.retryUnanswered();
      for (const name of dryRun ? [] : staged.removed) {
        if (!this.#parts.driver.definitions.has(name)) this.#parts.logger.forget(name);
      }
      return staged.plan;
    }).finally(() => this.#underWay--);
    const { loop, manager } = this.#parts;
    this.#turn = staged.catch(() => {}).then(() => {
      // A whole configuration has just become garbage.
      loop.cancel(this.#tidying);
      this.#tidying = loop.after(2000, releaseGarbage);
    });
    return manager && !dryRun ? manager.whileReloading(() => plan) : plan;
  }

  /** Its state, for a successor. */
  save(): SavedLoader {
    const unanswered = [...this.#unanswered].filter(([name]) =>
      this.#parts.driver.definitions.get(name)?.spec.willRetry
    );
    return { hadFiles: this.#hadFiles, loaded: this.#loaded, unanswered: new Map(unanswered) };
  }

  /** In place of {@link boot}, once the driver has its definitions. */
  resume({ hadFiles, loaded, unanswered }: SavedLoader): void {
    [this.#hadFiles, this.#loaded] = [hadFiles, loaded];
    for (const [name, resolver] of unanswered) {
      this.#askAgainIfFailed(resolver, this.#parts.driver.definitions.get(name)!);
    }
  }

  /** Whether a reload is under way, or a stub is being asked. */
  get busy(): boolean {
    return this.#underWay > 0;
  }

  /** Whether rc.conf or a stub of these services may have been edited since it was loaded. */
  wasEdited(names: readonly string[]): boolean {
    const resolver = Resolver.load(this.#parts.paths, "supervised");
    return digestOf(resolver) !== this.#loaded.conf || names.some((name) => {
      const changed = statIfAny(resolver.findStub(name)?.path ?? "")?.ctime?.getTime();
      return (changed ?? Infinity) >= this.#loaded.time - FILE_CLOCK_LAG;
    });
  }

  async #reload(
    dryRun: boolean,
    names: readonly string[] | undefined,
    atOnce: boolean,
  ): Promise<Staged> {
    const { paths, driver, logger, ask } = this.#parts;
    const time = Date.now(), resolver = Resolver.load(paths, "supervised");
    const missing = missingFiles(resolver.conf.layers);
    if (missing && this.#hadFiles) throw missing;
    const named = new Set(names);
    const isMeant = (name: string, pool = name) => !names || named.has(name) || named.has(pool);
    const meant = serviceNames(resolver, driver.definitions.keys())
      .filter((name) => isMeant(name, resolver.conf.instances.get(name)?.base));
    const next = keepingPools(meant.map((name) => define(resolver, name)), driver.definitions);
    const asked = await Promise.all(
      next.flatMap(({ spec }, index) =>
        spec.pending
          ? askStubOf(resolver, spec.name, ask).then((answer) => next[index] = answer)
          : []
      ),
    );
    const untouched = [...driver.definitions.values()].filter(({ spec }) =>
      !isMeant(spec.name, spec.pool)
    );
    const { plan, definitions, removed } = planReload(
      driver.definitions,
      this.#select([...next, ...untouched]),
      driver.machine,
    );
    const retryUnanswered = () =>
      asked.forEach((answer) => this.#askAgainIfFailed(resolver, answer));
    const staged = { plan, definitions, removed, retryUnanswered };
    if (dryRun) return staged;
    this.#hadFiles = !missing;
    if (!names) this.#loaded = { conf: digestOf(resolver), time };
    for (const { summary } of hiddenBy(resolver.conf.layers.shellCode)) logger.note(summary);
    if (atOnce) driver.define(definitions, { removed });
    return staged;
  }

  #select(definitions: readonly Definition[]): readonly Definition[] {
    const { only } = this.#parts;
    if (only.length === 0) return definitions;
    const chosen = withRequirements(definitions.map(({ spec }) => spec), only);
    return definitions.map((definition) => {
      const autostart = chosen.has(definition.spec.name);
      return autostart === definition.spec.autostart
        ? definition
        : { ...definition, spec: { ...definition.spec, autostart } };
    });
  }

  /** Asks a stub in the background. A reload meanwhile makes the answer moot. */
  #askLater(resolver: Resolver, name: string): void {
    const { driver, loop, ask } = this.#parts;
    const inForce = driver.definitions.get(name)!;
    this.#underWay++;
    askStubOf(resolver, name, ask).finally(() => this.#underWay--).then((answer) => {
      if (driver.definitions.get(name) !== inForce) return;
      const spec = {
        ...answer.spec,
        generation: inForce.spec.generation + 1,
        autostart: this.#parts.only.length > 0 ? inForce.spec.autostart : answer.spec.autostart,
      };
      driver.define([{ ...answer, spec }]);
      this.#askAgainIfFailed(resolver, answer);
    }).catch(loop.onError);
  }

  /** A stub may fail to answer for a passing reason, such as a busy machine at boot. */
  #askAgainIfFailed(resolver: Resolver, { spec: { name, problem, settings } }: Definition): void {
    const { driver, loop } = this.#parts;
    const inForce = driver.definitions.get(name);
    if (!problem || !inForce?.spec.problem) return;
    this.#unanswered.set(name, resolver);
    loop.after(Math.max(settings.backoffMax, settings.stubTimeout), () => {
      if (this.#unanswered.get(name) === resolver) this.#unanswered.delete(name);
      const unchanged = driver.definitions.get(name) === inForce;
      if (unchanged && !driver.machine.shuttingDown) this.#askLater(resolver, name);
    });
  }
}

function digestOf({ conf }: Resolver): string {
  return digest([...conf.layers.files.values()].map(({ text }) => text).join("\0"));
}

/** A pool that has lost its stub or its count keeps its instances, which then share that problem. */
function keepingPools(next: Definition[], inForce: ReadonlyMap<string, Definition>): Definition[] {
  const pools = Map.groupBy(inForce.values(), ({ spec }) => spec.pool);
  return next.flatMap((definition): Definition | Definition[] => {
    const problem = definition.spec.problem ?? definition.unresolved;
    const members = problem ? pools.get(definition.spec.name) : undefined;
    return members?.map(({ spec }) => ({ spec: { ...spec, problem } })) ?? definition;
  });
}
