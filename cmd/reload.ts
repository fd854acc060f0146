import { printable, RcError } from "../lib/base/mod.ts";
import { failuresIn } from "../lib/supervisor/control/protocol.ts";
import { ask, command } from "./support/control.ts";
import { alignColumns, printJson, printLines, warn } from "./support/output.ts";
import { roll } from "./support/rolling.ts";
import type { Call } from "./table.ts";

/** `rc reload`. */
export function run(call: Call): number {
  if (call.operands.length > 0) return reloadServices(call);
  if (!call.flags.has("rolling") || call.flags.has("dry-run")) return reloadConfiguration(call);
  if (!call.flags.has("json")) return roll(call, "rolling_reload");
  throw new RcError("usage", "--rolling prints its progress as text", {
    fix: "leave out --json, or add --dry-run",
  });
}

function reloadServices(call: Call): number {
  const flag = ["dry-run", "json", "rolling"].find((name) => call.flags.has(name));
  if (flag) {
    throw new RcError("usage", `--${flag} is for a reload of the configuration`, {
      fix: "leave out either the flag or the names",
    });
  }
  return command(call, { command: "reload_services", names: call.operands }, "reloaded");
}

function reloadConfiguration(call: Call): number {
  const { plan = [] } = ask(call, { command: "reload", dry_run: call.flags.has("dry-run") });
  if (call.flags.has("json")) printJson(plan);
  else if (plan.length === 0) printLines(["nothing to change"]);
  else {printLines(
      alignColumns(
        plan.map(({ action, name, reason }) => [action, printable(name), printable(reason)]),
      ),
    );}
  const broken = failuresIn(plan);
  for (const { name, text } of broken) warn(printable(`${name} ${text}`));
  return broken.length > 0 ? 1 : 0;
}
