import { attempt, RcError, showValue } from "../base/mod.ts";
import { prefixOf } from "../words/mod.ts";
import { type Alias, Declarations, declaredAliases, truthOf, validateAliases } from "./aliases.ts";
import { type Autogen, generateAliases } from "./autogen.ts";
import { type Layers, readLayers } from "./layers.ts";
import { restoredLayers, savedAssignments, type SavedConfiguration } from "./saved.ts";
import { Scope } from "./scope.ts";
import type { Assignment } from "./syntax.ts";

/** `YES` is kept running, `MANUAL` runs on request, `NO` never runs. */
export type Position = "YES" | "MANUAL" | "NO";

/** A service's switch, and what set it. */
export interface Switch {
  readonly position: Position;
  readonly why: string;
  readonly at?: Assignment;
  /** What would switch it on, if `rc enable` would not. */
  readonly fix?: string;
  /** Set if the switch has no valid value; the position is then `NO`. */
  readonly problem?: RcError;
}

/** One of the services that `RC_INSTANCES` makes of another. It inherits, as an alias can. */
export interface Instance {
  readonly base: string;
  /** Counted from 1. */
  readonly number: number;
  /** The variables that go up by one from each instance to the next. */
  readonly increments: readonly string[];
}

/** A parsed rc.conf path. All reading is done by the time it exists. */
export class Configuration {
  readonly layers: Layers;
  readonly aliases: ReadonlyMap<string, Alias>;
  readonly autogen: Autogen;
  /** The resolver fills this in, since a count may come from the environment. */
  readonly instances: Map<string, Instance> = new Map();

  /** Reads as much as it can; see `layers.problems` for the rest. */
  constructor(source: string | SavedConfiguration) {
    if (typeof source !== "string") {
      const { assignments } = this.layers = restoredLayers(source);
      this.aliases = new Map(
        source.aliases.map(([name, alias]) => [name, { ...alias, at: assignments.get(alias.at)! }]),
      );
      this.autogen = {
        dimensions: new Map(),
        filters: new Map(),
        templates: new Set(source.templates),
      };
      return;
    }
    this.layers = readLayers(source);
    const declarations = new Declarations(this.layers);
    const aliases = declaredAliases(declarations);
    this.autogen = generateAliases(declarations, aliases);
    validateAliases(aliases, this.layers.problems);
    this.aliases = aliases;
  }

  /** Reads a colon-separated path, and throws its first problem. */
  static load(path: string): Configuration {
    const configuration = new Configuration(path);
    if (configuration.layers.problems.length > 0) throw configuration.layers.problems[0];
    return configuration;
  }

  /** What the constructor needs to make this again, whatever happens to the files. */
  save(): SavedConfiguration {
    return {
      path: this.layers.path,
      found: this.layers.layers.some(Boolean),
      assignments: savedAssignments(this.layers),
      aliases: [...this.aliases].map(([name, alias]) => [name, { ...alias, at: alias.at.name }]),
      templates: [...this.autogen.templates],
    };
  }

  /** A service's name, then each alias target. The last one names the stub. */
  chain(name: string): string[] {
    const base = this.instances.get(name)?.base;
    if (base !== undefined) return [name, ...this.chain(base)];
    const chain = [name];
    for (let alias = this.aliases.get(name); alias; alias = this.aliases.get(alias.target)) {
      chain.push(alias.target);
    }
    return chain;
  }

  /** The variables of a service that will get `environment`. */
  scope(name: string, environment?: ReadonlyMap<string, string>): Scope {
    const prefixes = [prefixOf(name)];
    const instance = this.instances.get(name);
    if (instance) prefixes.push(prefixOf(instance.base));
    // An alias of an autogen instance has its dimensions even if it inherits nothing else.
    let bindings: Alias["bindings"];
    for (
      let alias = this.aliases.get(instance?.base ?? name);
      alias && !bindings;
      alias = this.aliases.get(alias.target)
    ) {
      bindings = alias.bindings;
    }
    for (
      let alias = this.aliases.get(instance?.base ?? name);
      alias?.inherit;
      alias = this.aliases.get(alias.target)
    ) {
      prefixes.push(prefixOf(alias.target));
    }
    return new Scope(this.layers.assignments, { name, prefixes, bindings, instance }, environment);
  }

  /** Whether a service may run. */
  switchOf(name: string, environment?: ReadonlyMap<string, string>): Switch {
    if (this.autogen.templates.has(name)) {
      return { position: "NO", why: `${name} is an autogen template, not a service` };
    }
    for (const member of this.chain(name)) {
      const at = this.layers.assignments.get(`${prefixOf(member)}_ENABLED`);
      if (!at) continue;
      const value = attempt(() => this.scope(name, environment).get(at.name)!);
      if (value instanceof RcError) {
        return { position: "NO", why: value.message, at, problem: value };
      }
      const why = `${at.name} is ${showValue(value)}`;
      const truth = truthOf(value);
      if (truth !== undefined) return { position: truth ? "YES" : "NO", why, at };
      if (value.toUpperCase() === "MANUAL") return { position: "MANUAL", why, at };
      const problem = new RcError("not-enabled", why, { at, fix: "use YES, MANUAL or NO" });
      return { position: "NO", why, at, problem };
    }
    return { position: "NO", why: `${prefixOf(name)}_ENABLED is not set` };
  }
}
