// The commands that settings name: `exec:` probes and hooks.

import type { Program } from "../os/mod.ts";
import type { Command } from "./forms.ts";
import { type Launch, programOf } from "./launch.ts";
import { withMasked } from "./secrets.ts";

/** Variables that only a hook gets, and whose values are known only when it runs. */
export const HOOK_VARIABLES = ["MAINPID", "RC_SERVICE", "RC_CAUSE", "RC_EXIT_STATUS"] as const;

/** Values for some of {@link HOOK_VARIABLES}. */
export type HookVariables = Partial<Record<typeof HOOK_VARIABLES[number], string>>;

/** Makes each of them expand to a reference to itself, which {@link commandProgram} fills in. */
export const HOOK_PLACEHOLDERS: readonly [string, string][] = HOOK_VARIABLES.map((name) => [
  name,
  `\${${name}}`,
]);

/** The process that runs a command in a service's surroundings. */
export function commandProgram(
  launch: Launch,
  command: Command,
  variables: HookVariables = {},
): Program {
  const entries = Object.entries(variables);
  const known: HookVariables = { RC_SERVICE: launch.name, ...variables };
  const fillIn = (word: string) => {
    for (const name of HOOK_VARIABLES) {
      const value = known[name] ?? "";
      if (word === `$${name}` || word === `\${${name}}`) return value;
      // Inside a longer word, which may be a shell's script, free text is left to that shell.
      if (/^[\w.-]*$/.test(value)) word = word.replaceAll(`\${${name}}`, value);
    }
    return word;
  };
  const program = programOf(launch, command.argv.map(fillIn));
  const labels = { ...program.labels, program: programLabel(command) };
  return { ...program, labels, env: new Map([...launch.env, ...entries]) };
}

/** What messages call a command's program. One that comes from a reference is not shown. */
export function programLabel({ argv: [program], text }: Command): string {
  return text.includes(program) ? program : "its program";
}

/** `output` without what the command's references brought, as that may be secret. */
export function withoutExpansions({ expansions = [] }: Command, output: string): string {
  return withMasked(expansions, output);
}
