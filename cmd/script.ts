import type { RcError } from "../lib/base/mod.ts";
import { commandOf } from "../lib/launch/template.ts";
import { exec, invocation } from "../lib/os/mod.ts";
import { parseRcscript } from "../lib/stubs/rcscript.ts";
import { interpret } from "./support/interpreter.ts";
import { rustDebug, RustStruct } from "./support/rust_debug.ts";
import type { Call } from "./table.ts";

/** `rc script`. */
export function run({ operands }: Call): number {
  return interpret(operands, {
    parse: parseRcscript,
    describe: ({ describe, source }, name) =>
      `${rustDebug(new RustStruct("RcScript", { name, describe, command: source }))}\n`,
    run(template, variables, args) {
      const problems: RcError[] = [];
      const argv = commandOf(template, variables, args, problems);
      if (problems.length > 0) throw problems[0];
      exec({ argv, env: invocation().environment });
    },
  });
}
