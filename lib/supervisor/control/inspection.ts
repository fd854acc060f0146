// What `rc status --json` and `--long` add to a row. It is read from /proc on request, and never kept.

import { commandLineOf, usageOf, withDescendants } from "../../os/process/mod.ts";
import type { Details, ProcessRow, UsageFields } from "./protocol.ts";

const LONGEST_COMMAND = 1000;

/** The usage of the processes that descend from `roots`, and with `listed` each of them. */
export function inspect(
  roots: readonly number[],
  listed: boolean,
): UsageFields & Partial<Pick<Details, "processes">> {
  const usages = [...withDescendants(roots)].flatMap((pid) => usageOf(pid) ?? []);
  const sum = (values: number[]) =>
    usages.length > 0 ? values.reduce((total, value) => total + value) : null;
  const seconds = sum(usages.map(({ cpuSeconds }) => cpuSeconds));
  const totals = {
    cpu_s: seconds && Math.round(seconds * 100) / 100,
    memory_bytes: sum(usages.map(({ memoryBytes }) => memoryBytes)),
  };
  if (!listed) return totals;
  const processes = usages.map(({ pid, parent, cpuSeconds, memoryBytes }): ProcessRow => ({
    pid,
    parent,
    cpu_s: cpuSeconds,
    memory_bytes: memoryBytes,
    command: commandLineOf(pid).slice(0, LONGEST_COMMAND),
  }));
  return { ...totals, processes };
}
