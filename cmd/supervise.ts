import { type LogFormat, supervise } from "../lib/supervisor/mod.ts";
import { wantsColour } from "./support/output.ts";
import { chosenSocket, DEFAULT_SOCKET, pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc supervise`. */
export function run(call: Call): Promise<number> {
  const { flags, calledAs } = call;
  const chosen = chosenSocket(call);
  return supervise({
    ...pathsOf(call),
    only: call.operands,
    controlSocket: flags.has("no-control-sock") ? undefined : chosen ?? DEFAULT_SOCKET,
    controlSocketOptional: chosen === undefined,
    stateFile: flags.get("state-file"),
    logFormat: flags.get("log-format") as LogFormat ?? (calledAs === "rustrc" ? "raw" : "prefix"),
    logOnTerminal: flags.has("log-format") || calledAs === "rustrc"
      ? undefined
      : wantsColour()
      ? "coloured"
      : "plain",
    logDir: flags.get("log-dir"),
    handleSignals: true,
  }).finished;
}
