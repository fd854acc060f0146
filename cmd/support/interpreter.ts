import { asRcError, baseName, didYouMean, RcError } from "../../lib/base/mod.ts";
import { readTextFile, type TextFile } from "../../lib/conf/files.ts";
import { protocolVariables } from "../../lib/launch/template.ts";
import { invocation } from "../../lib/os/self.ts";
import type { Template } from "../../lib/stubs/mod.ts";
import { prefixOf, type Variables } from "../../lib/words/mod.ts";
import { print, printLines, report } from "./output.ts";

/** What tells `rc script` from `rc cat`. */
export interface Interpreter {
  parse(file: TextFile, problems: RcError[]): Template | undefined;
  describe(template: Template, name: string): string;
  run(template: Template, variables: Variables, args: string[]): void;
}

/** Answers the stub protocol for `STUB VERB [ARG...]`, with rcscript's exit statuses. */
export function interpret(
  [path, verb = "run", ...args]: string[],
  interpreter: Interpreter,
): number {
  const [UNREADABLE, BAD_STUB, CANNOT_RUN] = [128, 129, 130];
  const { environment } = invocation();
  const name = environment.get("RCVAR_ARGV0") || baseName(path);
  let status = UNREADABLE;
  try {
    const problems: RcError[] = [];
    const template = interpreter.parse(readTextFile(path), problems);
    problems.forEach(report);
    if (!template) return BAD_STUB;
    status = CANNOT_RUN;
    const prefix = prefixOf(name);
    if (verb === "run") interpreter.run(template, protocolVariables(prefix, environment), args);
    else if (verb === "rcvar") {
      printLines(template.variables.map((variable) => `${prefix}_${variable}`));
    } else if (verb === "describe") print(interpreter.describe(template, name));
    else {
      const fix = didYouMean(verb, ["run", "rcvar", "describe"]) ?? "use run, rcvar or describe";
      throw new RcError("usage", `unknown verb ${verb}`, { fix });
    }
    return 0;
  } catch (error) {
    report(asRcError(error));
    return status;
  }
}
