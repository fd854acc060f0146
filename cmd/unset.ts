import { showLocation } from "../lib/base/mod.ts";
import { changeVariables } from "../lib/manage/mod.ts";
import { warn } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc unset`. */
export function run(call: Call): number {
  const edits = call.operands.map((name) => ({ name, all: call.flags.has("all") }));
  for (const { name, file, uncovered } of changeVariables(pathsOf(call), edits)) {
    if (!file) warn(`${name} was not set`);
    if (uncovered) {
      warn(
        `${name} now has its earlier value, from ${
          showLocation(uncovered)
        }; --all removes every one`,
      );
    }
  }
  return 0;
}
