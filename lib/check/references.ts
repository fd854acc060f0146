import { attempt, type Location, nearest } from "../base/mod.ts";
import type { Assignment, Configuration, Scope } from "../conf/mod.ts";
import { type Draft, SETTINGS, settingsAmong } from "../launch/mod.ts";
import { howToPass } from "../launch/passing.ts";
import { invocation } from "../os/mod.ts";
import { type Reference, referencesIn, type Tree } from "../words/mod.ts";
import type { Findings } from "./findings.ts";
import { assignedNames } from "./shell_syntax.ts";

/** Each guess at a misspelt name looks at all of them, so only so many are made. */
const MOST_GUESSES = 100;

/** Follows services' references, and warns of those that give less than was probably meant. */
export class ReferenceChecker {
  readonly #guesses = new Map<string, string | undefined>();
  readonly #settings: string[];

  constructor(readonly conf: Configuration, readonly findings: Findings) {
    const keys = settingsAmong(conf.layers.assignments.keys());
    this.#settings = [...keys.map((key) => SETTINGS[key].variable), "WRAPPER"];
  }

  /** Checks the references that one service reaches: from its stub, its settings and its switch. */
  check(
    { launch, stub: { template }, scope, problems }: Draft,
    switchAt: Assignment | undefined,
  ): void {
    const on = launch.position !== "NO";
    const names = new Set(on ? [...launch.script ? [] : launch.variables, ...this.#settings] : []);
    const visit = (tree: Tree, at: Location, inValue: boolean) => {
      for (const reference of referencesIn(tree)) {
        const { name, operator } = reference;
        names.add(name);
        if (operator) this.#checkEmpty(reference, scope);
        if (name === "NAME" || this.#isSet(scope, name, at)) continue;
        if (
          problems.some((problem) => problem.at === at && problem.message.includes("not passed on"))
        ) continue;
        if (!this.#checkUnpassed(reference, scope, at) && !operator) {
          this.#checkUnset(name, at, inValue);
        }
      }
    };
    if (template && on) visit(template.tree, template.at, false);
    if (switchAt) visit(switchAt.value, switchAt, true);
    for (const name of names) {
      const at = scope.winner(name)?.assignment;
      if (at) visit(at.value, at, true);
    }
  }

  /** A value that names itself gets what it shadows, if anything. */
  #isSet(scope: Scope, name: string, at: Location): boolean {
    const winner = scope.winner(name);
    return winner !== undefined && (winner.assignment !== at || scope.candidates(name).length > 1);
  }

  #checkUnpassed({ name, operator }: Reference, scope: Scope, at: Location): boolean {
    // Every shell sets these two, and a default for them is meant to be used.
    if (!invocation().environment.has(name) || (operator && /^(USER|LOGNAME)$/.test(name))) {
      return false;
    }
    this.findings.warn(
      `\${${name}} is set in this shell, but a supervised service does not get it`,
      at,
      `set it in rc.conf, or ${howToPass(scope, name)}`,
    );
    return true;
  }

  /** An empty value picks the other branch of a `:+` or `:-` than it did in rc_conf. */
  #checkEmpty({ name, colon, operator, word, source }: Reference, scope: Scope): void {
    if (!colon || operator === "?" || word.length === 0) return;
    const at = scope.winner(name)?.assignment;
    if (!at || attempt(() => scope.get(name)) !== "") return;
    const effect = operator === "+" ? "gives nothing" : "gives its default";
    this.findings.warn(
      `${at.name} is empty, so ${source} ${effect}; in rc_conf, empty counted as set`,
      at,
      `to keep rc_conf's result, write \${${name}${operator}...} without the colon; else remove the line`,
    );
  }

  /** A stub may well have hooks that nobody fills, so only a value's references are guessed at. */
  #checkUnset(name: string, at: Location, inValue: boolean): void {
    const assigned = assignedNames(this.conf);
    if (!inValue || assigned.has(name)) return;
    if (!this.#guesses.has(name) && this.#guesses.size < MOST_GUESSES) {
      this.#guesses.set(name, nearest(name, assigned));
    }
    const meant = this.#guesses.get(name);
    if (meant) {
      this.findings.warn(`\${${name}} is not set anywhere`, at, `did you mean \${${meant}}?`);
    }
  }
}
