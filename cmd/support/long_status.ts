import { printable } from "../../lib/base/mod.ts";
import type { ProcessRow, StatusRow } from "../../lib/supervisor/control/protocol.ts";
import { quoteWord } from "../../lib/words/quote.ts";

/** The two largest units: `3h12m`. */
export function showUptime(seconds: number): string {
  const counts = [seconds / 86400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60].map(
    Math.floor,
  );
  const first = counts.findIndex((count, unit) => count > 0 || unit === 3);
  return counts.map((count, unit) => count + "dhms"[unit]).slice(first, first + 2).join("");
}

/** The paragraph of one service in `rc status --long`. `state` is its state as it is to be shown. */
export function longStatus(row: StatusRow, state: string): string[] {
  const { name, uptime_s, restarts, reason, cpu_s, memory_bytes } = row;
  const { command = [], last_end, lines = [], processes = [] } = row;
  const field = (label: string, values: readonly (string | false | null | undefined)[]) =>
    values.filter((value) => typeof value === "string").map((value, index) =>
      `  ${(index === 0 ? `${label}:` : "").padEnd(12)}${printable(value)}`
    );
  return [
    `${printable(name)}: ${state}${uptime_s === null ? "" : ` for ${showUptime(uptime_s)}`}`,
    ...field("reason", [reason]),
    ...field("command", [command.length > 0 && command.map(quoteWord).join(" ")]),
    ...field("cpu", [typeof cpu_s === "number" && `${cpu_s}s`]),
    ...field("memory", [
      typeof memory_bytes === "number" && `${(memory_bytes / 2 ** 20).toFixed(1)} MiB`,
    ]),
    ...field("processes", treeOf(processes)),
    ...field("restarts", [restarts > 0 && String(restarts)]),
    ...field("last end", [last_end]),
    ...field("last lines", lines),
  ];
}

function treeOf(processes: readonly ProcessRow[]): string[] {
  const pids = new Set(processes.map(({ pid }) => pid));
  const children = Map.groupBy(processes, ({ parent }) => pids.has(parent) ? parent : 0);
  const below = (parent: number, indent: string): string[] =>
    (children.get(parent) ?? []).flatMap(({ pid, command }) => [
      `${indent}${pid} ${command.length > 200 ? `${command.slice(0, 200)}...` : command}`,
      ...below(pid, `${indent}  `),
    ]);
  return below(0, "");
}
