import { attempt, RcError } from "../base/mod.ts";
import type { Template } from "../stubs/mod.ts";
import { expandWords, type Variables } from "../words/mod.ts";

/** The variables as a stub sees them: `NAME` is the prefix, and the rest come from `source`. */
export function stubVariables(prefix: string, source: Variables): Variables {
  return {
    get: (name) => name === "NAME" ? prefix : source.get(name),
    describe: (name) => source.describe?.(name) ?? `${prefix}_${name}`,
    mapDefault: source.mapDefault,
  };
}

/** The variables of a stub that runs on its own, from the environment that the protocol gave it. */
export function protocolVariables(prefix: string, env: ReadonlyMap<string, string>): Variables {
  return stubVariables(prefix, { get: (name) => env.get(`${prefix}_${name}`) ?? env.get(name) });
}

/** The argv of an rcscript stub. Returns an empty one if it added to `problems`. */
export function commandOf(
  template: Template,
  variables: Variables,
  args: readonly string[],
  problems: RcError[],
): string[] {
  const words = attempt(() => expandWords(template.tree, variables));
  if (words instanceof RcError) {
    // One failure hides the next, so try each reference on its own.
    const each = template.tree.map((part) => attempt(() => expandWords([part], variables)));
    const found = [words, ...each].filter((result) => result instanceof RcError);
    problems.push(...found.map((problem) => problem.as("unbound", template.at)));
    return [];
  }
  if (words[0]) return args.length > 0 ? [...words, "--", ...args] : words;
  const details = { at: template.at, fix: "name a program, or set the variable that names it" };
  problems.push(
    new RcError("exec", "COMMAND expands to no program", { ...details, kind: "bad-expansion" }),
  );
  return [];
}
