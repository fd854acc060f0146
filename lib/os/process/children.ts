import { ERRNO, errno, libc, syscall } from "../mod.ts";

const waitpid = libc("waitpid", ["i32", "buffer", "i32"], "i32");
const sysKill = libc("kill", ["i32", "i32"], "i32");
const getpgid = libc("getpgid", ["i32"], "i32");
const prctl = libc("prctl", ["i32", "u64", "u64", "u64", "u64"], "i32");

/** How a process ended: with a status, or by a signal. */
export interface Exit {
  /** As a shell shows it: 128 plus the number for a signal. */
  readonly status: number;
  readonly signal?: number;
}

const waitStatus = new Int32Array(1);

/** Collects a child that has ended, if there is one: `pid`, or by default any. */
export function reap(pid = -1): { pid: number; exit: Exit } | undefined {
  const NO_HANG = 1;
  return wait(pid, NO_HANG);
}

/** Blocks until a child has ended. */
export function awaitExit(pid: number): Exit | undefined {
  let child;
  do child = wait(pid, 0); while (!child && errno() === ERRNO.EINTR);
  return child?.exit;
}

function wait(pid: number, flags: number): { pid: number; exit: Exit } | undefined {
  const reaped = waitpid(pid, waitStatus, flags);
  if (reaped <= 0) return undefined;
  const signal = waitStatus[0] & 0x7f;
  return {
    pid: reaped,
    exit: signal ? { status: 128 + signal, signal } : { status: waitStatus[0] >> 8 & 0xff },
  };
}

/** Signals one process. Returns whether that worked. */
export function signalProcess(pid: number, signal: number): boolean {
  // 0 and negative numbers would reach whole groups, or everything.
  return pid > 0 && sysKill(pid, signal) === 0;
}

/** Signals the group that `leader` leads. */
export function signalGroup(leader: number, signal: number): boolean {
  return leader > 1 && sysKill(-leader, signal) === 0;
}

/** The leader of a process's group. */
export function groupOf(pid: number): number {
  return getpgid(pid);
}

/** The request of prctl(2). */
export const SET_CHILD_SUBREAPER = 36;

/** Makes orphans among our descendants our children, rather than init's. */
export function adoptOrphans(): void {
  prctl(SET_CHILD_SUBREAPER, 1n, 0n, 0n, 0n);
}

/** A descriptor that turns readable when any process ends; -1 if it has, or before Linux 5.3. */
export function openProcess(pid: number): number {
  const PIDFD_OPEN = 434n;
  return syscall(PIDFD_OPEN, BigInt(pid), 0n, 0n);
}
