import { concatBytes, toText } from "../../base/mod.ts";
import { close, pipe, type Program, read, SIGNAL, waitForInput } from "../mod.ts";
import { type Exit, reap, signalGroup, signalProcess } from "./children.ts";
import { type Child, spawn } from "./spawn.ts";

/** What came of a short-lived program. */
export interface Captured {
  /** Absent if it was killed for taking too long. */
  readonly exit?: Exit;
  readonly stdout: string;
  readonly stderr: string;
}

/** A pipe that keeps the first MiB written to it. */
export class Collector {
  readonly ends: { reader: number; writer: number } = pipe();
  readonly #pieces: Uint8Array[] = [];
  #room = 1024 * 1024;

  /** Takes what is there, up to the size of a pipe. Returns false at the end. */
  read(): boolean {
    const piece = new Uint8Array(65536);
    const count = read(this.ends.reader, piece);
    if (count > 0 && this.#room > 0) this.#pieces.push(piece.slice(0, count));
    this.#room -= Math.max(count, 0);
    return count !== 0;
  }

  /** Closes the reading end and returns the text. */
  finish(): string {
    this.read();
    close(this.ends.reader);
    return toText(concatBytes(this.#pieces));
  }
}

/** Runs a program to its end or for `timeout` milliseconds, blocking. Its group does not outlive it. */
export function capture(program: Program, timeout: number): Captured {
  const outputs = [new Collector(), new Collector()];
  const options = { descriptors: [undefined, ...outputs.map(({ ends }) => ends.writer)] };
  let child: Child;
  try {
    child = spawn(program, options);
  } catch (error) {
    for (const output of outputs) output.finish();
    throw error;
  } finally {
    for (const { ends } of outputs) close(ends.writer);
  }
  const deadline = performance.now() + timeout;
  let exit: Exit | undefined;
  // A descendant may hold the pipes open, so their end is only a hint; waitpid decides.
  for (let open = outputs; !(exit = reap(child.pid)?.exit) && performance.now() < deadline;) {
    waitForInput(open.map(({ ends }) => ends.reader), open.length > 0 ? 20 : 1);
    open = open.filter((output) => output.read());
  }
  signalGroup(child.pid, SIGNAL.KILL);
  // It has no group yet if it hangs in its first step.
  if (!exit) signalProcess(child.pid, SIGNAL.KILL);
  for (let tries = 0; !exit && !reap(child.pid) && tries < 100; tries++) waitForInput([], 1);
  const [stdout, stderr] = outputs.map((output) => output.finish());
  child.poll();
  child.close();
  if (child.failure) throw child.failure;
  return { exit, stdout, stderr };
}
