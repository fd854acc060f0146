import { printable } from "../lib/base/mod.ts";
import type { StatusRow } from "../lib/supervisor/control/protocol.ts";
import { ask } from "./support/control.ts";
import { longStatus, showUptime } from "./support/long_status.ts";
import { alignColumns, paint, printJson, printLines, warn } from "./support/output.ts";
import type { Call } from "./table.ts";

const HEADINGS = ["NAME", "STATE", "PID", "UPTIME", "RESTARTS", "EXIT", "REASON"];
const COLOURS = {
  disabled: "dim",
  stopped: "dim",
  scheduled: "green",
  waiting: "yellow",
  starting: "yellow",
  running: "green",
  stopping: "yellow",
  backoff: "red",
  done: "green",
  failed: "red",
} as const;

/** `rc status`. */
export function run(call: Call): number {
  const [usage, long] = ["json", "long"].map((flag) => call.flags.has(flag));
  const { services = [], ok, newer_program } = ask(call, {
    command: "status",
    names: call.operands,
    usage,
    long,
    with_program: true,
  });
  if (newer_program) {
    warn(`${printable(newer_program)} is newer than the running supervisor; run rc upgrade`);
  }
  const paragraph = (row: StatusRow) =>
    longStatus(row, paint(row.state, COLOURS[row.state])).join("\n");
  if (usage) printJson(services);
  else if (long) printLines(services.map((row, index) => (index > 0 ? "\n" : "") + paragraph(row)));
  else if (ok || services.length > 0) printLines(alignColumns([HEADINGS, ...services.map(asRow)]));
  const allWell = ok && services.every(({ state }) => COLOURS[state] === "green");
  return allWell || call.operands.length === 0 ? 0 : 1;
}

function asRow({ name, state, pid, uptime_s, restarts, last_exit, reason }: StatusRow): string[] {
  const numbers = [pid, uptime_s === null ? null : showUptime(uptime_s), restarts, last_exit];
  return [
    printable(name),
    paint(state, COLOURS[state]),
    ...numbers.map((cell) => String(cell ?? "-")),
    printable(reason ?? ""),
  ];
}
