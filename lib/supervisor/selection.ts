// Which services a name means, and which of them `rc supervise NAME...` starts.

import { didYouMean, RcError } from "../base/mod.ts";
import { globMatcher } from "../words/mod.ts";
import { linkServices, type Spec } from "./machine/mod.ts";

/** What a service can be called by. One that has no stub has no headers. */
type Named = Pick<Spec, "name" | "pool"> & Partial<Pick<Spec, "headers">>;

/** Whether a name or glob means this service: by its own name, its pool's, or one that it provides. */
export function matcherFor(pattern: string): (service: Named) => boolean {
  const matches = globMatcher(pattern);
  return ({ name, pool, headers }) =>
    name === pattern || pool === pattern || matches(name) ||
    Boolean(headers?.provide.includes(pattern));
}

/** The enabled services that `patterns` mean, and all that those require. */
export function withRequirements(specs: readonly Spec[], patterns: readonly string[]): Set<string> {
  const matchers = patterns.map(matcherFor);
  const chosen = new Set(
    specs.filter((spec) => spec.position !== "NO" && matchers.some((matches) => matches(spec))).map(
      ({ name }) => name,
    ),
  );
  const { needs } = linkServices(specs);
  for (const name of chosen) {
    for (const [need, required] of needs.get(name) ?? []) if (required) chosen.add(need);
  }
  return chosen;
}

/** Throws unless each pattern means an enabled service. */
export function requireEnabled(specs: readonly Spec[], patterns: readonly string[]): void {
  for (const pattern of patterns) {
    const meant = specs.filter(matcherFor(pattern));
    if (meant.some(({ position }) => position !== "NO")) continue;
    throw meant.length > 0
      ? new RcError("not-enabled", `${pattern} is not enabled`, { fix: `rc enable ${pattern}` })
      : unknownService(pattern, specs.map(({ name, pool }) => pool ?? name));
  }
}

/** The error for a name or glob that means none of `known`. */
export function unknownService(pattern: string, known: readonly string[]): RcError {
  return new RcError("no-stub", `there is no service ${pattern}`, {
    fix: didYouMean(pattern, known) ?? "rc list --services shows them",
  });
}
