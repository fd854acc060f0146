import { libc } from "../mod.ts";
import { readProc, statFields } from "./proc.ts";

const getpagesize = libc("getpagesize", [], "i32");
const TICKS_A_SECOND = 100;

/** What a process has used. */
export interface Usage {
  readonly pid: number;
  readonly parent: number;
  /** With that of the children it has reaped. */
  readonly cpuSeconds: number;
  /** Its resident set. */
  readonly memoryBytes: number;
}

/** Reads a process's usage, if it exists. */
export function usageOf(pid: number): Usage | undefined {
  const fields = statFields(pid, 22)?.map(Number);
  if (!fields) return undefined;
  const ticks = fields[11] + fields[12] + fields[13] + fields[14];
  return {
    pid,
    parent: fields[1],
    cpuSeconds: ticks / TICKS_A_SECOND,
    memoryBytes: fields[21] * getpagesize(),
  };
}

/** What `ps` would show as a process's command. */
export function commandLineOf(pid: number): string {
  return readProc(`${pid}/cmdline`)?.replaceAll("\0", " ").trim() ||
    `[${readProc(`${pid}/comm`)?.trim()}]`;
}
