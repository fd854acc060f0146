import { getValue, lenientResolver } from "../lib/manage/mod.ts";
import { printLines } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc get`. */
export function run(call: Call): number {
  printLines([getValue(lenientResolver(pathsOf(call)), call.operands[0], call.flags.has("raw"))]);
  return 0;
}
