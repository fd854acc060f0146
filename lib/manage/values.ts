import { didYouMean, RcError } from "../base/mod.ts";
import { missingFiles, Scope } from "../conf/mod.ts";
import type { Resolver } from "../launch/mod.ts";
import { ScriptView } from "../launch/script_view.ts";
import { prefixOf, unexpanded } from "../words/mod.ts";

/**
 * The value of the assignment in effect for `variable`. Unless `raw`, references are resolved for
 * the service whose prefix it has; for a global, `${NAME}` stays as it is.
 */
export function getValue(resolver: Resolver, variable: string, raw: boolean): string {
  const { layers } = resolver.conf;
  if (layers.problems.length > 0) throw layers.problems[0];
  const view = ScriptView.of(resolver, variable);
  const seen = view?.read([variable]).variables.get(variable);
  const at = view ? seen?.assignments[0] : layers.assignments.get(variable);
  if (at && raw) return unexpanded(at.value);
  if (seen) return seen.value;
  if (at) return nativeValue(resolver, variable)!;
  const missing = missingFiles(layers);
  const fix = missing?.fix ?? didYouMean(variable, layers.assignments.keys());
  throw new RcError("failure", `${variable} is not set${missing ? `: ${missing.message}` : ""}`, {
    fix,
  });
}

/** What a native service gets for a variable of this full name: its own value, or else a wider one. */
export function nativeValue(resolver: Resolver, variable: string): string | undefined {
  const { conf } = resolver, { assignments } = conf.layers;
  const at = assignments.get(variable);
  if (at?.value.every(({ kind }) => kind === "text")) {
    return new Scope(assignments).expand(at.value);
  }
  const owner = [...resolver.names(), ...resolver.pools.keys()].filter((name) =>
    variable.startsWith(`${prefixOf(name)}_`)
  )
    .sort((a, b) => b.length - a.length).at(0);
  if (owner === undefined) {
    const subject = { name: "${NAME}", prefixes: [] };
    return at && new Scope(assignments, subject, resolver.passedTo("")).get(variable);
  }
  const scope = resolver.findStub(owner)
    ? resolver.draft(owner).scope
    : conf.scope(owner, resolver.passedTo(owner));
  const short = variable.slice(prefixOf(owner).length + 1);
  return at ? scope.get(variable) : scope.winner(short)?.assignment && scope.get(short);
}
