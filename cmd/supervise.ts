import { importLater } from "../lib/lazy.ts";
import { invocation } from "../lib/os/mod.ts";
import type { LogFormat, SuperviseOptions } from "../lib/supervisor/mod.ts";
import { superviseAs } from "../lib/supervisor/supervisor.ts";
import { HANDOVER_VARIABLE, ownPath, readHandover } from "../lib/supervisor/upgrade/mod.ts";
import { wantsColour } from "./support/output.ts";
import { chosenSocket, DEFAULT_SOCKET, pathsOf } from "./support/places.ts";
import { type Call, FULL_VERSION } from "./table.ts";

/** `rc supervise`. */
export async function run(call: Call): Promise<number> {
  const { args, environment } = invocation(), fd = environment.get(HANDOVER_VARIABLE);
  const handover = fd === undefined ? undefined : readHandover(Number(fd), environment);
  const scriptRun = handover?.driver.runs.some(({ script }) => script)
    ? (await importLater("./supervisor/runs/script_run.ts")).ScriptRun
    : undefined;
  const own = {
    path: handover?.path ?? ownPath(),
    version: FULL_VERSION,
    args: call.calledAs === "rustrc" ? args : args.slice(1),
  };
  return superviseAs(handover?.options ?? optionsOf(call), { own, handover, scriptRun }).finished;
}

function optionsOf(call: Call): SuperviseOptions {
  const { flags, calledAs } = call;
  const chosen = chosenSocket(call);
  return {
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
  };
}
