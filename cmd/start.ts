import { command, SETTLE_TIME } from "./support/control.ts";
import { durationFlag } from "./support/flags.ts";
import type { Call } from "./table.ts";

/** `rc start`. */
export function run(call: Call): number {
  return command(call, {
    command: "start",
    names: call.operands,
    settle_ms: durationFlag(call, "settle") ?? SETTLE_TIME,
  }, "started");
}
