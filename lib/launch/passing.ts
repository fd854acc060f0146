// Which of our own variables `RC_ENV` passes on.

import { showLocation } from "../base/mod.ts";
import type { Assignment, Scope } from "../conf/mod.ts";
import { globMatcher, type Reference, referencesIn } from "../words/mod.ts";

/** These tell rc itself where things are, or are meant for this one process. No pattern passes them. */
const OWN_ONLY =
  /^(RC_(CONF_PATH|D_PATH|CONTROL_SOCK|DENO|SUBR_DIR|MARK)|RCVAR_ARGV0|NOTIFY_SOCKET|LISTEN_(FDS|PID|FDNAMES))$/;

/** What the words of `RC_ENV` give, by how they name it. */
export interface Passed {
  readonly byPattern: readonly [string, string][];
  readonly byName: readonly [string, string][];
  readonly assigned: readonly [string, string][];
}

/** Sorts the words of `RC_ENV`, taking values from `own`. */
export function passedBy(words: readonly string[], own: ReadonlyMap<string, string>): Passed {
  const bare = words.filter((word) => !word.includes("="));
  const patterns = bare.filter((word) => word.includes("*")).map(globMatcher);
  const passedLater = (name: string, index: number) => own.has(name) && words.includes(name, index);
  return {
    byPattern: patterns.length === 0
      ? []
      : [...own].filter(([name]) =>
        !OWN_ONLY.test(name) && patterns.some((matches) => matches(name))
      ),
    byName: bare.flatMap((name) =>
      own.has(name) ? [[name, own.get(name)!] as [string, string]] : []
    ),
    assigned: words.filter((word, index) =>
      word.includes("=") && !passedLater(word.split("=", 1)[0], index)
    )
      .map((word) => word.split(/=(.*)/s, 2) as [string, string]),
  };
}

/** The assignments that a variable's value is made of, its own first. */
export function assignmentsBehind(scope: Scope, variable: string): Assignment[] {
  const names = new Set([variable]);
  const found: Assignment[] = [];
  for (const name of names) {
    for (const { assignment } of scope.candidates(name)) {
      if (!assignment) break;
      found.push(assignment);
      const references = referencesIn(assignment.value).map(({ name }) => name);
      for (const reference of references) names.add(reference);
      // What it shadows counts only if it builds on that.
      if (!references.includes(name) && !references.includes(assignment.name)) break;
    }
  }
  return found;
}

/** The references that a variable's value makes, directly or through others. */
export function referencesBehind(scope: Scope, variable: string): Reference[] {
  return assignmentsBehind(scope, variable).flatMap(({ value }) => referencesIn(value));
}

/** The fix for a variable of ours that a service does not get. Its own `RC_ENV` hides a global one. */
export function howToPass(scope: Scope, variable: string): string {
  const at = scope.winner("RC_ENV")?.assignment;
  return at
    ? `add ${variable} to ${at.name} (${showLocation(at)})`
    : `pass it on with RC_ENV="${variable}"`;
}
