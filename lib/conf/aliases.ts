import { attempt, LIMITS, RcError, showValue } from "../base/mod.ts";
import { prefixOf } from "../words/mod.ts";
import type { Layers } from "./layers.ts";
import { Scope } from "./scope.ts";
import type { Assignment } from "./syntax.ts";

/** A service that runs another's stub. */
export interface Alias {
  readonly target: string;
  readonly inherit: boolean;
  /** The dimensions' values, if autogen made this alias. */
  readonly bindings?: ReadonlyMap<string, string>;
  /** The `_ALIASES` or `_AUTOGEN` line. */
  readonly at: Assignment;
}

/** Reads the variables that shape the set of services. They belong to no service: globals only. */
export class Declarations {
  readonly #scope: Scope;

  constructor(readonly layers: Layers) {
    this.#scope = new Scope(layers.assignments);
  }

  /** Calls `use` for each assignment that `pattern` matches, and collects what it throws. */
  each(pattern: RegExp, use: (name: string, value: string, at: Assignment) => void): void {
    for (const at of this.layers.assignments.values()) {
      const name = pattern.exec(at.name)?.[1];
      if (name === undefined) continue;
      const result = attempt(() => use(name, this.#scope.get(at.name)!, at));
      if (result instanceof RcError) this.layers.problems.push(result.as("bad-conf", at));
    }
  }
}

/** Reads YES or NO, true or false, on or off, 1 or 0, in any letter case. */
export function truthOf(text: string): boolean | undefined {
  return /^(yes|true|on|1)$/i.test(text) || (/^(no|false|off|0)$/i.test(text) ? false : undefined);
}

/** Like {@link truthOf}, but throws for anything else. */
export function yesOrNo(value: string, at: Assignment): boolean {
  const truth = truthOf(value);
  if (truth !== undefined) return truth;
  throw new RcError("bad-conf", `${at.name} is ${showValue(value)}`, { fix: "use YES or NO" });
}

/** The aliases that `_ALIASES` and `_INHERIT` declare. */
export function declaredAliases(declarations: Declarations): Map<string, Alias> {
  const aliases = new Map<string, Alias>();
  const byPrefix = new Map<string, string>();
  declarations.each(/^(.*)_ALIASES$/, (name, target, at) => {
    if (name === "" || target === "") {
      throw new RcError("bad-conf", `${at.name} needs both a name and a target`, {
        fix: 'write NEW_ALIASES="existing"',
      });
    }
    aliases.set(name, { target, inherit: false, at });
    byPrefix.set(prefixOf(name), name);
  });
  declarations.each(/^(.+)_INHERIT$/, (written, value, at) => {
    const name = aliases.has(written) ? written : byPrefix.get(prefixOf(written));
    const inherit = yesOrNo(value, at);
    if (name === undefined) {
      throw new RcError("bad-conf", `${at.name} is set, but ${written} is not an alias`, {
        fix: `set ${written}_ALIASES, or remove this line`,
      });
    }
    aliases.set(name, { ...aliases.get(name)!, inherit });
  });
  return aliases;
}

/** Reports clashing prefixes and endless chains, and removes the latter so that walks end. */
export function validateAliases(aliases: Map<string, Alias>, problems: RcError[]): void {
  const byPrefix = new Map<string, string>();
  for (const [name, { at }] of aliases) {
    const prefix = prefixOf(name);
    const other = byPrefix.get(prefix);
    byPrefix.set(prefix, name);
    if (other !== undefined) {
      const message = `the aliases ${other} and ${name} would share the variables ${prefix}_*`;
      problems.push(new RcError("bad-conf", message, { at, fix: "rename one of them" }));
    }
    const chain = [name];
    for (let next = aliases.get(name); next; next = aliases.get(next.target)) {
      const cycle = chain.includes(next.target);
      chain.push(next.target);
      if (!cycle && chain.length <= LIMITS.aliasDepth + 1) continue;
      const message = cycle
        ? `aliases form a cycle: ${chain.join(" -> ")}`
        : `the aliases of ${name} go over the limit of ${LIMITS.aliasDepth} deep`;
      problems.push(new RcError("bad-conf", message, { at, fix: "point one of them at a stub" }));
      for (const member of chain.slice(0, -1)) aliases.delete(member);
      break;
    }
  }
}
