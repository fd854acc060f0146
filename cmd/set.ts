import { RcError, showValue } from "../lib/base/mod.ts";
import { type Change, changeVariables } from "../lib/manage/mod.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc set`. */
export function run(call: Call): number {
  const edits = call.operands.map((operand): Change => {
    const equals = operand.indexOf("=");
    if (equals < 0) {
      throw new RcError("usage", `${showValue(operand)} has no =`, { fix: "write NAME=VALUE" });
    }
    const operator = (["+", "-"] as const).find((sign) => operand[equals - 1] === sign);
    return {
      name: operand.slice(0, operator ? equals - 1 : equals),
      operator,
      value: operand.slice(equals + 1),
      keepReferences: call.flags.has("references"),
    };
  });
  changeVariables(pathsOf(call), edits);
  return 0;
}
