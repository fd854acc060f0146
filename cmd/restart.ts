import { command, SETTLE_TIME } from "./support/control.ts";
import { durationFlag } from "./support/flags.ts";
import { roll } from "./support/rolling.ts";
import type { Call } from "./table.ts";

/** `rc restart`. */
export function run(call: Call): number {
  if (call.flags.has("rolling")) return roll(call, "rolling_restart");
  return command(call, {
    command: "restart",
    names: call.operands,
    settle_ms: durationFlag(call, "settle") ?? SETTLE_TIME,
  }, "restarted");
}
