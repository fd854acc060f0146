import { setSwitches } from "../../lib/manage/mod.ts";
import type { Call } from "../table.ts";
import { command, SETTLE_TIME } from "./control.ts";
import { printLines } from "./output.ts";
import { pathsOf } from "./places.ts";

/** `rc enable` and `rc disable`. */
export async function switchServices(call: Call, value: "YES" | "NO"): Promise<number> {
  const edited = await setSwitches(pathsOf(call), call.operands, value);
  printLines(edited.map(({ name, file }) => `${file}: ${name}=${value}`));
  if (!call.flags.has("now")) return 0;
  const request = { command: "apply", names: call.operands, settle_ms: SETTLE_TIME } as const;
  return command(call, request, value === "YES" ? "started" : "stopped");
}
