import { parseRccat } from "../lib/stubs/rcscript.ts";
import { expandText } from "../lib/words/mod.ts";
import { interpret } from "./support/interpreter.ts";
import { print } from "./support/output.ts";
import type { Call } from "./table.ts";

/** `rc cat`. */
export function run({ operands }: Call): number {
  return interpret(operands, {
    parse: parseRccat,
    describe: ({ source }) => source,
    run: ({ tree }, variables) => print(expandText(tree, variables)),
  });
}
