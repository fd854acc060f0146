import { RcError } from "../../lib/base/mod.ts";
import type { Progress, Verdict } from "../../lib/supervisor/control/protocol.ts";
import type { Call } from "../table.ts";
import { ask, SETTLE_TIME, showOutcome } from "./control.ts";
import { durationFlag } from "./flags.ts";
import { printLines, warn } from "./output.ts";

/** `--rolling`: prints each step as it is made, and returns the exit status. */
export function roll(call: Call, command: "rolling_restart" | "rolling_reload"): number {
  const request = {
    command,
    names: call.operands,
    settle_ms: durationFlag(call, "settle") ?? SETTLE_TIME,
  };
  const decoder = new TextDecoder();
  let unfinished = "", steps = 0;
  let verdict = undefined as Verdict | undefined;
  ask(call, request, (bytes) => {
    const lines = (unfinished + decoder.decode(bytes, { stream: true })).split("\n");
    unfinished = lines.pop()!;
    for (const line of lines) {
      const message: Progress | Verdict = JSON.parse(line);
      if ("complete" in message) verdict = message;
      else steps++, show(message);
    }
    return true;
  });
  if (!verdict) throw new RcError("failure", "the supervisor went away before the end");
  if (verdict.error) throw new RcError("failure", verdict.error);
  if (verdict.complete && steps === 0) printLines(["nothing to change"]);
  return verdict.complete ? 0 : 1;
}

function show({ name, text, failed, lines }: Progress): void {
  const shown = showOutcome(name, text, lines);
  if (failed) warn(shown);
  else printLines([shown]);
}
