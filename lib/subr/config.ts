import { shellQuote } from "../words/mod.ts";
import { confEnvironment, type ScriptCommand } from "./command.ts";
import { subrText } from "./text.ts";

/** The command that loads rc.conf as a script does, runs nothing of the script, and reports `variables`. */
export function configCommand(
  script: { path: string; name: string; configs: readonly string[] },
  confPath: string | undefined,
  variables: readonly string[],
): ScriptCommand {
  const loads = script.configs.map((name) => `load_rc_config ${shellQuote(name)}\n`).join("");
  const code = `${subrText()}\nname=${shellQuote(script.name)}\n${loads}_rc_report_config "$@"`;
  return {
    argv: ["/bin/sh", "-c", code, script.path, ...variables],
    env: confEnvironment(confPath),
  };
}
