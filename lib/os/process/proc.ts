import { toText } from "../../base/mod.ts";
import { close, OPEN, open, readAll } from "../mod.ts";

/** A process. Its pid and start time together are never reused while the machine is up. */
export interface ProcessInfo {
  readonly pid: number;
  readonly parent: number;
  readonly session: number;
  readonly startTime: number;
  readonly zombie: boolean;
  readonly threads: number;
}

let usable: boolean | undefined;
let listsChildren: boolean | undefined;

/** Whether /proc shows our own PID namespace. Another's pids would name the wrong processes. */
export function procIsUsable(): boolean {
  try {
    return usable ??= Deno.readLinkSync("/proc/self") === String(Deno.pid);
  } catch {
    return usable = false;
  }
}

/** The first fields of /proc/PID/stat after the name, which may hold spaces and parentheses. */
export function statFields(pid: number, count: number): string[] | undefined {
  const stat = readProc(`${pid}/stat`);
  return stat ? stat.slice(stat.lastIndexOf(")") + 2).split(" ", count) : undefined;
}

/** Describes a process, if it exists. */
export function processInfo(pid: number): ProcessInfo | undefined {
  const fields = statFields(pid, 20);
  if (!fields) return undefined;
  const threads = Number(fields[17]);
  return {
    pid,
    parent: Number(fields[1]),
    session: Number(fields[3]),
    startTime: Number(fields[19]),
    // A main thread that ended alone shows as a zombie too.
    zombie: /[ZX]/.test(fields[0]) && threads <= 1,
    threads,
  };
}

/** Whether a process exists, and is no zombie. */
export function isAlive(pid: number): boolean {
  return processInfo(pid)?.zombie === false;
}

/**
 * The mark that `spawn` gave this process or an ancestor. It is the soft limit on file locks, which
 * Linux does not enforce, anyone may read, and fork, exec, setsid and setuid all keep.
 */
export function markOf(pid: number): bigint | undefined {
  const soft = /^Max file locks +(\d+)/m.exec(readProc(`${pid}/limits`) ?? "")?.[1];
  return soft === undefined ? undefined : BigInt(soft);
}

/** Whether a change of user alone would leave a capability behind. */
export function hasInheritableCapabilities(): boolean {
  return !/^CapInh:\s+0+$/m.test(readProc("self/status") ?? "");
}

/** The variables that a process was started with, if we may see them. */
export function environmentOf(pid: number): Map<string, string> {
  const entries = readProc(`${pid}/environ`)?.split("\0") ?? [];
  return new Map(entries.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
}

/** A process's real user id. */
export function userOf(pid: number): number | undefined {
  const uid = /^Uid:\s+(\d+)/m.exec(readProc(`${pid}/status`) ?? "")?.[1];
  return uid === undefined ? undefined : Number(uid);
}

/** Now, or just before, as {@link ProcessInfo.startTime} counts. */
export function ticksSinceBoot(): number {
  return Math.floor(parseFloat(readProc("uptime") ?? "") * 100) - 1;
}

/** Whether this process ignores a signal. */
export function ignoresSignal(signal: number): boolean {
  const mask = /^SigIgn:\s+(\w+)/m.exec(readProc("self/status") ?? "")?.[1] ?? "0";
  return (BigInt(`0x${mask}`) >> BigInt(signal - 1) & 1n) === 1n;
}

/** Names one of our namespaces, such as `mnt`. */
export function namespaceOf(kind: string): string | undefined {
  return linkTarget(`/proc/self/ns/${kind}`);
}

/** Every process. */
export function allProcesses(): ProcessInfo[] {
  return numbersIn("/proc").flatMap((pid) => processInfo(pid) ?? []);
}

/** The children that our main thread spawned or adopted, oldest first. */
export function ownChildren(): number[] {
  return childrenOfThreads(Deno.pid, [Deno.pid]);
}

/** The children of a process that has one thread, the oldest first. */
export function childrenOf(pid: number): number[] {
  return childrenOfThreads(pid, [pid]);
}

/** `roots` and all their descendants. */
export function withDescendants(roots: Iterable<number>): Set<number> {
  const found = new Set(roots);
  for (const pid of found) {
    const threads = processInfo(pid)?.threads ?? 0;
    if (threads === 0) continue;
    const tasks = threads > 1 ? numbersIn(`/proc/${pid}/task`) : [pid];
    for (const child of childrenOfThreads(pid, tasks)) found.add(child);
  }
  return found;
}

/** What a process's descriptor leads to, such as `pipe:[1234]`. */
export function descriptorTarget(pid: number | "self", fd: number): string | undefined {
  return linkTarget(`/proc/${pid}/fd/${fd}`);
}

function linkTarget(path: string): string | undefined {
  try {
    return Deno.readLinkSync(path);
  } catch {
    return undefined;
  }
}

/** Changes when the machine boots. */
export function bootId(): string {
  return readProc("sys/kernel/random/boot_id")?.trim() ?? "";
}

function childrenOfThreads(pid: number, threads: number[]): number[] {
  listsChildren ??= readProc(`${Deno.pid}/task/${Deno.pid}/children`) !== undefined;
  if (!listsChildren) {
    return allProcesses().filter(({ parent }) => parent === pid).map(({ pid }) => pid);
  }
  const children: number[] = [];
  for (const thread of threads) {
    const list = readProc(`${pid}/task/${thread}/children`) ?? "";
    for (let at = 0, child = 0; at < list.length; at++) {
      const digit = list.charCodeAt(at) - 48;
      if (digit < 0) children.push(child);
      child = digit < 0 ? 0 : child * 10 + digit;
    }
  }
  return children;
}

/** A file of /proc, if it can be read. */
export function readProc(path: string): string | undefined {
  const fd = procIsUsable() ? open(`/proc/${path}`, OPEN.READ) : -1;
  if (fd < 0) return undefined;
  const bytes = readAll(fd);
  close(fd);
  return toText(bytes);
}

function numbersIn(folder: string): number[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => Number(name)).filter((pid) => pid > 0);
  } catch {
    return [];
  }
}
