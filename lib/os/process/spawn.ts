// The one way to start a child. It shares our memory until its exec, so that nothing is copied, and
// we do not wait for it, so that one which hangs or is stopped on the way holds nothing up.

import { type RcError, toBytes } from "../../base/mod.ts";
import {
  blockingPipe,
  checked,
  close,
  duplicateFrom,
  ERRNO,
  getLimit,
  hasCloseRange,
  limitCanBeSet,
  OPEN,
  open,
  openDescriptors,
  pipe,
  type Program,
  read,
  SIGNAL,
  waitForInput,
  writeAll,
} from "../mod.ts";
import {
  blockSignals,
  FAILURE_RECORD,
  RECORD_SIZE,
  RETURN,
  setLimit,
  type Step,
  stepError,
  stepsToRun,
  StepTable,
} from "../steps/mod.ts";
import { awaitExit, type Exit, SET_CHILD_SUBREAPER } from "./children.ts";

/** What a child gets besides its program. */
export interface SpawnOptions {
  /** Our descriptors that become its 0, 1, 2 and so on. A gap is /dev/null. */
  readonly descriptors: readonly (number | undefined)[];
  /** A number that the child and all its descendants carry; see `markOf` and {@link canMark}. */
  readonly mark?: bigint;
  /** An open cgroup to start it in. If the kernel refuses that, it starts in ours. */
  readonly cgroup?: number;
  /** Its descriptor 0 is a terminal, which becomes its controlling one. */
  readonly onTerminal?: boolean;
  /** Makes it a subreaper: the orphans among its descendants become its children, not ours. */
  readonly subreaper?: boolean;
  /** A variable that is to hold its own pid. */
  readonly pidVariable?: string;
  /** Keeps it in our session and process group, so that Ctrl-C reaches it. */
  readonly inForeground?: boolean;
}

/** Tables that a child may still be reading. The collector must not free them. */
const tablesInUse = new Set<StepTable>();

/** A process that was just made, and may not be its program yet. */
export class Child {
  /** Why the program does not run, once {@link poll} has found that. */
  failure?: RcError;
  #table?: StepTable;

  /** `report` turns readable when the exec has happened or a step has failed. */
  constructor(readonly pid: number, readonly report: number, table: StepTable) {
    tablesInUse.add(this.#table = table);
  }

  /** Looks at `report`, and returns whether the child is through with its steps. */
  poll(): boolean {
    const record = new Uint8Array(RECORD_SIZE);
    // The pipe's end, not the record, says that the child has let go of the table.
    for (let count; this.#table && (count = read(this.report, record)) >= 0;) {
      if (count > 0) this.failure = stepError(this.#table.failure(record)!);
      else {
        tablesInUse.delete(this.#table);
        this.#table = undefined;
      }
    }
    return !this.#table;
  }

  /** Closes `report`. */
  close(): void {
    close(this.report);
  }
}

const SHARE_MEMORY = 0x100;
const TAKE_TERMINAL = 0x540e;
const ALL_SIGNALS = new Uint8Array(8).fill(0xff);
const NO_SIGNALS = new Uint8Array(8);
const PID_DIGITS = 10;
const LAST_DESCRIPTOR = 2 ** 31 - 1;

let cloneFlags = SHARE_MEMORY;
let cgroupsWork = true;
let devNull: number | undefined;
let inheritedDescriptors: number[] | undefined;

/** Whether children can carry a mark. If not, they are started without one. */
export function canMark(): boolean {
  return getLimit("locks")[1] >= 2n ** 63n && limitCanBeSet("locks");
}

/**
 * Starts a child in its own session and process group, with default signal actions and no other
 * descriptors. Throws if there is no such program, or no room for a process.
 */
export function spawn(
  program: Program,
  { descriptors, mark, cgroup, onTerminal, subreaper, pidVariable, inForeground }: SpawnOptions,
): Child {
  const pidEntry = pidVariable
    ? toBytes(`${pidVariable}=${"\0".repeat(PID_DIGITS + 1)}`)
    : undefined;
  const becomeProgram = stepsToRun(program, pidEntry);
  devNull ??= checked(open("/dev/null", OPEN.READ_WRITE), "open /dev/null");
  const { reader, writer } = pipe();
  const temporary = [writer];
  // A descriptor among the child's own would be overwritten as those are put in place.
  const clearOfTargets = (fd: number) => {
    if (fd >= descriptors.length) return fd;
    temporary.push(duplicateFrom(fd, descriptors.length));
    return temporary.at(-1)!;
  };
  try {
    const report = clearOfTargets(writer);
    const action = "pass on the descriptors";
    const steps: Step[] = inForeground
      ? []
      : [{ call: "setsid", args: [], action: "start a session" }];
    // The pid is known only after the clone, and the runner cannot write a number as text.
    const pidPipe = pidEntry && blockingPipe();
    if (pidPipe) {
      temporary.push(pidPipe.reader, pidPipe.writer);
      const digits = { bytes: pidEntry, offset: pidEntry.indexOf(0) };
      steps.push(
        { call: "close", args: [pidPipe.writer], action: "learn its pid" },
        { call: "read", args: [pidPipe.reader, digits, PID_DIGITS], action: "learn its pid" },
      );
    }
    if (mark !== undefined && canMark()) steps.push(setLimit("locks", mark, getLimit("locks")[1]));
    descriptors.forEach((fd = devNull!, target) => {
      if (fd === target && fd < 3) return;
      steps.push({ call: "dup3", args: [clearOfTargets(fd), target, 0], action });
    });
    if (onTerminal) {
      steps.push({ call: "ioctl", args: [0, TAKE_TERMINAL, 0], action: "take the terminal" });
    }
    if (subreaper) {
      const branch = { result: -ERRNO.EINVAL, skip: 0 };
      steps.push({
        call: "prctl",
        args: [SET_CHILD_SUBREAPER, 1],
        action: "become a subreaper",
        branch,
      });
    }
    // At once, since a child that is stopped would keep our sockets and locks open.
    steps.push(...closeOthers(descriptors.length, report), ...becomeProgram);
    const { pid, table } = clone(steps, report, cgroupsWork ? cgroup : undefined);
    if (pidPipe) writeAll(pidPipe.writer, toBytes(String(pid)));
    return new Child(pid, reader, table);
  } catch (error) {
    close(reader);
    throw error;
  } finally {
    temporary.forEach(close);
  }
}

/** Like {@link spawn}, but blocks until the program runs, and throws if it does not. */
export function spawnAndConfirm(program: Program, options: SpawnOptions): number {
  const child = spawn(program, options);
  while (!child.poll()) waitForInput([child.report], -1);
  child.close();
  if (!child.failure) return child.pid;
  awaitExit(child.pid);
  throw child.failure;
}

/** Runs a program to its end, with our input and output, as a shell would. */
export function runInForeground(program: Program): Exit {
  return awaitExit(spawnAndConfirm(program, { descriptors: [0, 1, 2], inForeground: true }))!;
}

function clone(
  childSteps: Step[],
  report: number,
  cgroup?: number,
): { pid: number; table: StepTable } {
  const action = "make a process";
  const parentSteps: Step[] = [
    // Until the child has reset their actions, a signal would run our handler on our own stack.
    blockSignals(ALL_SIGNALS),
    // The child skips the rest of this sequence, and the next one, which unblocks our signals.
    { ...cloneCall(cgroup), action, branch: { result: 0, skip: 3 } },
  ];
  const table = new StepTable(
    { steps: parentSteps, onFailure: [RETURN] },
    { steps: [blockSignals(NO_SIGNALS)], onFailure: [RETURN] },
    {
      steps: childSteps,
      onFailure: [
        { call: "write", args: [report, FAILURE_RECORD, RECORD_SIZE], action },
        { call: "exit_group", args: [127], action },
      ],
    },
  );
  const result = table.run();
  table.run(parentSteps.length + 1);
  if (result > 0) return { pid: result, table };
  if (cgroup !== undefined && result !== -ERRNO.EAGAIN && result !== -ERRNO.ENOMEM) {
    // Linux before 5.7, or a sandbox. A cgroup that has just been removed says nothing of the next.
    cgroupsWork = result === -ERRNO.ENOENT || result === -ERRNO.ENODEV;
    return clone(childSteps, report);
  }
  if (result !== -ERRNO.EINVAL || !(cloneFlags & SHARE_MEMORY)) throw stepError(table.failure()!);
  // qemu-user shares memory between threads only.
  cloneFlags &= ~SHARE_MEMORY;
  return clone(childSteps, report);
}

function cloneCall(cgroup: number | undefined): Pick<Step, "call" | "args"> {
  if (cgroup === undefined) return { call: "clone", args: [cloneFlags | SIGNAL.CHLD] };
  // Moving a process into a cgroup afterwards would take the kernel some milliseconds.
  const INTO_CGROUP = 2 ** 33;
  const fields = [cloneFlags + INTO_CGROUP, 0, 0, 0, SIGNAL.CHLD, 0, 0, 0, 0, 0, cgroup];
  const request = BigUint64Array.from(fields, BigInt);
  return { call: "clone3", args: [request, request.byteLength] };
}

/** The steps that close every descriptor from `first` on, except `kept`. */
function closeOthers(first: number, kept: number): Step[] {
  const action = "close the other descriptors";
  if (hasCloseRange()) {
    return [[first, kept - 1], [kept + 1, LAST_DESCRIPTOR]].filter(([from, to]) => from <= to)
      .map((args) => ({ call: "close_range", args, action }));
  }
  // Those that we open later close themselves at the exec.
  const branch = { result: -ERRNO.EBADF, skip: 0 };
  return (inheritedDescriptors ??= openDescriptors()).filter((fd) => fd >= first && fd !== kept)
    .map((fd) => ({ call: "close", args: [fd], action, branch }));
}
