// Steps, laid out for the runner. A row is nine 64-bit words: the number of a system call, five
// arguments, a result to look out for, and two distances in bytes: to the row that follows that
// result, and to the row that follows any other failure. A negative number ends the run.

import { addressOf, cString } from "../libc.ts";
import { runRows } from "./runner.ts";

/** The numbers of system calls, on x86-64 and on ARM64. */
const NUMBERS = {
  capset: [126, 91],
  chdir: [80, 49],
  clone: [56, 220],
  clone3: [435, 435],
  close: [3, 57],
  close_range: [436, 436],
  dup3: [292, 24],
  execve: [59, 221],
  exit_group: [231, 94],
  faccessat: [269, 48],
  ioctl: [16, 29],
  prctl: [157, 167],
  prlimit64: [302, 261],
  read: [0, 63],
  rt_sigaction: [13, 134],
  rt_sigprocmask: [14, 135],
  setgroups: [116, 159],
  setpriority: [141, 140],
  setresgid: [119, 149],
  setresuid: [117, 147],
  setsid: [112, 157],
  umask: [95, 166],
  write: [1, 64],
  /** No call: the runner returns. */
  return: [-1, -1],
} as const;

/** Stands for the address of the table's record of a failure. */
export const FAILURE_RECORD: unique symbol = Symbol();

/** The size of that record: the row's address, then its result. */
export const RECORD_SIZE = 16;

/** A number, or what a pointer leads to: bytes, a C string, an array of those, or a place inside bytes. */
export type Argument =
  | number
  | ArrayBufferView
  | string
  | readonly (string | Uint8Array)[]
  | { readonly bytes: Uint8Array; readonly offset: number }
  | typeof FAILURE_RECORD;

/** One system call. Unless `branch` catches it, its failure ends the steps. */
export interface Step {
  readonly call: keyof typeof NUMBERS;
  readonly args: readonly Argument[];
  /** What it does, as in "cannot ACTION". */
  readonly action: string;
  /** With this result, an error number being negative, go on after skipping so many steps. */
  readonly branch?: { readonly result: number; readonly skip: number };
  /** The likely remedy for a failure. */
  readonly fix?: (errno: number) => string | undefined;
}

/** A step that failed. */
export interface StepFailure {
  readonly step: Step;
  readonly errno: number;
}

/** Steps that run in turn, and those that run instead of the rest once one has failed. */
export interface Sequence {
  readonly steps: readonly Step[];
  readonly onFailure: readonly Step[];
}

/** The step that hands control back to the caller. */
export const RETURN: Step = { call: "return", args: [], action: "return" };

const CPU = Deno.build.arch === "x86_64" ? 0 : 1;
const ROW_SIZE = 72;
const [EXPECTED, ON_EXPECTED, ON_FAILURE] = [48, 56, 64];
/** Below every error number, so no call gives it. */
const NO_RESULT = -4096;

/** Sequences, one after another, in one buffer with all that their arguments point to. */
export class StepTable {
  readonly #steps: Step[];
  readonly #bytes: Uint8Array<ArrayBuffer>;
  readonly #words: Int32Array;
  readonly #address: number;

  constructor(...sequences: Sequence[]) {
    this.#steps = [];
    for (const { steps, onFailure } of sequences) this.#steps.push(...steps, ...onFailure);
    const data = new Data(RECORD_SIZE + this.#steps.length * ROW_SIZE);
    for (const { args } of this.#steps) for (const arg of args) data.reserve(arg);
    // Made from a buffer: V8 keeps a small array's bytes in its own heap, where they may move.
    this.#bytes = new Uint8Array(new ArrayBuffer(data.end));
    this.#words = new Int32Array(this.#bytes.buffer);
    this.#address = Number(addressOf(this.#bytes));
    for (const [offset, bytes] of data.pieces) this.#bytes.set(bytes, offset);
    for (const [offset, target] of data.pointers) this.#put(offset, this.#address + target);
    let row = RECORD_SIZE;
    for (const { steps, onFailure } of sequences) {
      const handler = row + steps.length * ROW_SIZE;
      for (const step of steps) row = this.#putRow(row, step, handler, data);
      for (const step of onFailure) row = this.#putRow(row, step, row + ROW_SIZE, data);
    }
  }

  /** Runs the steps on this thread, from the one at index `first`. Returns the last result. */
  run(first = 0): number {
    return runRows(this.#bytes.subarray(RECORD_SIZE + first * ROW_SIZE), this.#bytes);
  }

  /** The failure that a record tells of, if any. A child sends a copy of the table's own. */
  failure(record: Uint8Array = this.#bytes): StepFailure | undefined {
    const view = new DataView(record.buffer, record.byteOffset, RECORD_SIZE);
    const row = Number(view.getBigUint64(0, true)) - this.#address - RECORD_SIZE;
    const step = this.#steps[row / ROW_SIZE];
    return step && { step, errno: -view.getInt32(8, true) };
  }

  #putRow(row: number, { call, args, branch }: Step, handler: number, data: Data): number {
    this.#put(row, NUMBERS[call][CPU]);
    for (let index = 0; index < args.length; index++) {
      const arg = args[index];
      this.#put(row + 8 + 8 * index, typeof arg === "number" ? arg : this.#address + data.at(arg));
    }
    this.#put(row + EXPECTED, branch?.result ?? NO_RESULT);
    this.#put(row + ON_EXPECTED, (1 + (branch?.skip ?? 0)) * ROW_SIZE);
    this.#put(row + ON_FAILURE, handler - row);
    return row + ROW_SIZE;
  }

  #put(offset: number, value: number): void {
    this.#words[offset >> 2] = value;
    this.#words[(offset >> 2) + 1] = Math.floor(value / 2 ** 32);
  }
}

/** Gives what arguments point to a place behind the rows. An argument that recurs is placed once. */
class Data {
  readonly pieces: [offset: number, bytes: Uint8Array][] = [];
  readonly pointers: [offset: number, target: number][] = [];
  readonly #offsets = new Map<Argument, number>([[FAILURE_RECORD, 0]]);

  constructor(public end: number) {}

  at(arg: Argument): number {
    const isInside = typeof arg === "object" && "offset" in arg;
    return isInside ? this.at(arg.bytes) + arg.offset : this.#offsets.get(arg)!;
  }

  reserve(arg: Argument): void {
    if (typeof arg === "number" || typeof arg === "symbol" || this.#offsets.has(arg)) return;
    if (typeof arg === "string") this.#offsets.set(arg, this.#append(cString(arg)));
    else if (ArrayBuffer.isView(arg)) {
      const bytes = new Uint8Array(arg.buffer, arg.byteOffset, arg.byteLength);
      this.#offsets.set(arg, this.#append(bytes));
    } else if ("offset" in arg) this.reserve(arg.bytes);
    else {
      const start = this.end;
      this.#offsets.set(arg, start);
      this.end += 8 * (arg.length + 1);
      arg.forEach((text, index) => {
        this.reserve(text);
        this.pointers.push([start + 8 * index, this.at(text)]);
      });
    }
  }

  #append(bytes: Uint8Array): number {
    const start = this.end;
    this.pieces.push([start, bytes]);
    this.end += bytes.length + 7 & ~7;
    return start;
  }
}
