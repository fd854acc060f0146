// Changing this very process: into another program, or into another user.

import type { Credentials } from "./credentials.ts";
import { closeOnExecFrom, duplicateFrom, keepOnExec } from "./descriptors.ts";
import { checked, libc } from "./libc.ts";
import type { Program } from "./program.ts";
import { unblockSignals } from "./signals.ts";
import {
  blockSignals,
  DROP_CAPABILITIES,
  RETURN,
  type Step,
  stepError,
  stepsToRun,
  StepTable,
} from "./steps/mod.ts";

// Unlike the system calls, these change every thread.
const setgroups = libc("setgroups", ["usize", "buffer"], "i32");
const setgid = libc("setgid", ["u32"], "i32");
const setuid = libc("setuid", ["u32"], "i32");

/** Replaces this process with `program`. Throws if any step fails. `sockets` become its 3, 4 and so on. */
export function exec(program: Program, sockets: readonly number[] = []): never {
  // Sockets that an init system passed for this very pid are the only ones meant for the program.
  const passed = program.env.get("LISTEN_PID") === String(Deno.pid)
    ? program.env.get("LISTEN_FDS")
    : "";
  closeOnExecFrom(3 + (/^\d{1,4}$/.test(passed ?? "") ? Number(passed) : 0));
  const placing = sockets.map((fd, index): Step => ({
    call: "dup3",
    args: [duplicateFrom(fd, 3 + sockets.length), 3 + index, 0],
    action: "pass on the sockets",
  }));
  runSteps([...placing, ...stepsToRun(program)]);
  throw new Error("execve returned without an error");
}

/**
 * Becomes another rc. Limits stay, `kept` stay open, and all signals wait until that one unblocks
 * them. If it throws, nothing has changed.
 */
export function execKeeping(
  path: string,
  argv: readonly string[],
  env: readonly string[],
  kept: readonly number[],
): never {
  closeOnExecFrom(3);
  for (const fd of kept) keepOnExec(fd, true);
  try {
    runSteps([
      blockSignals(new Uint8Array(8).fill(0xff)),
      { call: "execve", args: [path, argv, env], action: `run ${path}` },
    ]);
    throw new Error("execve returned without an error");
  } finally {
    for (const fd of kept) keepOnExec(fd, false);
    unblockSignals();
  }
}

/** Becomes another user for good, or throws. */
export function assumeCredentials({ uid, gid, groups }: Credentials): void {
  // Only root may set groups, and anyone else who is that user already has nothing to change.
  if (Deno.uid() !== 0 && Deno.uid() === uid && Deno.gid() === gid) return;
  const action = `switch to user ${uid} and group ${gid}`;
  checked(setgroups(BigInt(groups.length), Uint32Array.from(groups)), action);
  checked(setgid(gid), action);
  checked(setuid(uid), action);
  if (uid !== 0) runSteps([DROP_CAPABILITIES]);
}

function runSteps(steps: Step[]): void {
  const table = new StepTable({ steps, onFailure: [RETURN] });
  table.run();
  const failure = table.failure();
  if (failure) throw stepError(failure);
}
