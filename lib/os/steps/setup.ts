// What a process does to itself to become a program. `exec` and `spawn` both take these steps.

import { RcError } from "../../base/mod.ts";
import type { Credentials } from "../credentials.ts";
import { WORKING_FOLDER } from "../descriptors.ts";
import { ERRNO, SystemError } from "../libc.ts";
import { findExecutable, findExecutables, type Program } from "../program.ts";
import { ceilingOf, getLimit, type Limit, RESOURCES, UNLIMITED } from "../resource_limits.ts";
import { LAST_SIGNAL, SIGNAL } from "../signals.ts";
import type { Step, StepFailure } from "./table.ts";

const ZEROS = new Uint8Array(32);
const [SET_MASK, SIGNAL_SET_SIZE] = [2, 8];
/** Deno raises the soft limit on open files, which breaks select(2); programs get the usual one. */
const USUAL_FILE_LIMIT = 1024n;

const RESET_SIGNALS = Array.from({ length: LAST_SIGNAL }, (_, index) => index + 1)
  .filter((signal) => signal !== SIGNAL.KILL && signal !== SIGNAL.STOP)
  .map((signal): Step => ({
    call: "rt_sigaction",
    args: [signal, ZEROS, 0, SIGNAL_SET_SIZE],
    action: "reset the signals",
  }));

/** Empties the effective, permitted and inheritable capabilities, and with them the ambient ones. */
export const DROP_CAPABILITIES: Step = {
  call: "capset",
  args: [Uint32Array.of(0x20080522, 0), ZEROS],
  action: "drop the capabilities",
};

/** The step that makes `mask` this thread's blocked signals. */
export function blockSignals(mask: ArrayBufferView): Step {
  return {
    call: "rt_sigprocmask",
    args: [SET_MASK, mask, 0, SIGNAL_SET_SIZE],
    action: "set the signal mask",
  };
}

/** The step that sets a resource limit. */
export function setLimit(resource: string, soft: bigint, hard: bigint): Step {
  return {
    call: "prlimit64",
    args: [0, RESOURCES.indexOf(resource), BigUint64Array.of(soft, hard), 0],
    action: `set the limit ${resource}`,
    fix: (errno) => errno === ERRNO.EPERM ? "it is above the hard limit; lower it" : undefined,
  };
}

/**
 * The steps that end with the exec of `program`. Throws if there is no such program. `lateVariable`
 * is one more entry of its environment, which an earlier step completes.
 */
export function stepsToRun(program: Program, lateVariable?: Uint8Array): Step[] {
  const { credentials, chdir, umask, nice, limits = [] } = program;
  const steps = [...RESET_SIGNALS];
  const [, hardFileLimit] = getLimit("nofile");
  const fileLimit = hardFileLimit < USUAL_FILE_LIMIT ? hardFileLimit : USUAL_FILE_LIMIT;
  steps.push(setLimit("nofile", fileLimit, hardFileLimit));
  // Before the change of user, as these may take privilege.
  steps.push(...limits.flatMap(raiseHardLimit));
  if (nice !== undefined) {
    steps.push({ call: "setpriority", args: [0, 0, nice], action: `set the nice value ${nice}` });
  }
  if (umask !== undefined) steps.push({ call: "umask", args: [umask], action: "set the umask" });
  if (credentials) steps.push(...changeUser(credentials, program.groupIsImplied ?? false));
  if (chdir !== undefined) {
    steps.push({
      call: "chdir",
      args: [chdir],
      action: `enter the folder ${program.labels?.chdir ?? chdir}`,
      fix: (errno) => errno === ERRNO.ENOENT ? "create it, or correct RC_CHDIR" : undefined,
    });
  }
  // After it, or the exec would fail for a user who has more processes than a new `nproc` allows.
  for (const { resource, soft, hard } of limits) {
    if (hard !== UNLIMITED) steps.push(setLimit(resource, BigInt(soft), BigInt(hard)));
  }
  steps.push(blockSignals(ZEROS), ...execute(program, lateVariable));
  return steps;
}

/** The error for a step that failed. */
export function stepError({ step, errno }: StepFailure): RcError {
  return new SystemError(step.action, errno, step.fix?.(errno)).as("exec");
}

function raiseHardLimit({ resource, soft, hard }: Limit): Step[] {
  const [ownSoft, ownHard] = getLimit(resource);
  if (hard !== UNLIMITED) return hard > ownHard ? [setLimit(resource, ownSoft, BigInt(hard))] : [];
  // The most that is allowed: the kernel's ceiling if we may raise the limit, and else our own.
  const upTo = (most: bigint) => setLimit(resource, soft === UNLIMITED ? most : BigInt(soft), most);
  const toCeiling = upTo(ceilingOf(resource));
  return soft > ownHard
    ? [toCeiling]
    : [upTo(ownHard), { ...toCeiling, branch: { result: -ERRNO.EPERM, skip: 0 } }];
}

function changeUser({ uid, gid, groups }: Credentials, groupIsImplied: boolean): Step[] {
  const action = `switch to user ${uid} and group ${gid}`;
  const fix = (errno: number) => errno === ERRNO.EPERM ? "run rc as root" : undefined;
  const setGroups: Step = {
    call: "setgroups",
    args: [groups.length, Uint32Array.from(groups)],
    action,
    fix,
  };
  const setGroup: Step = { call: "setresgid", args: [gid, gid, gid], action, fix };
  if (uid === Deno.uid()) {
    const branch = { result: -ERRNO.EPERM, skip: 0 };
    return [{ ...setGroups, branch }, groupIsImplied ? { ...setGroup, branch } : setGroup];
  }
  // The exec sets the saved id. Until then ours keeps the user from tracing a child that still
  // shares our memory.
  const setUser: Step = { call: "setresuid", args: [uid, uid, -1], action, fix };
  // Root keeps its capabilities for the steps that follow, and the exec would give them back.
  return [setGroups, setGroup, setUser, ...uid === 0 ? [] : [DROP_CAPABILITIES]];
}

/** As with execvp(3), a text file without a `#!` line goes to sh. */
function execute(program: Program, lateVariable?: Uint8Array): Step[] {
  const [name, ...args] = program.argv;
  const action = `run ${program.labels?.program ?? name}`;
  const paths = name.includes("/") ? [name] : findExecutables(program);
  if (paths.length === 0) {
    throw new RcError("exec", `cannot ${action}: not found on PATH`, {
      fix: "install it, or give its full path",
    });
  }
  const env: (string | Uint8Array)[] = [...program.env].map(([name, value]) => `${name}=${value}`);
  if (lateVariable) env.push(lateVariable);
  const fix = (errno: number) =>
    errno === ERRNO.E2BIG
      ? "Linux allows 128 KiB for one argument or variable"
      : errno === ERRNO.ENOENT && findExecutable(program)
      ? "the file exists, so its interpreter is missing: check its #! line"
      : undefined;
  const EXECUTE = 1;
  return paths.flatMap((path, index): Step[] => {
    const notBinary = { result: -ERRNO.ENOEXEC, skip: 0 };
    const attempts: Step[] = [
      { call: "execve", args: [path, program.argv, env], action, fix, branch: notBinary },
      { call: "execve", args: ["/bin/sh", ["sh", path, ...args], env], action },
    ];
    if (index === paths.length - 1) return attempts;
    // PATH may lead through a folder that only we can enter, and not the program's user.
    const branch = { result: -ERRNO.EACCES, skip: attempts.length };
    return [
      { call: "faccessat", args: [WORKING_FOLDER, path, EXECUTE], action, branch },
      ...attempts,
    ];
  });
}
