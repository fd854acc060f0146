import { concatBytes, toText } from "../../base/mod.ts";
import { close, libc, pipe, type Program, read, readAll, SIGNAL } from "../mod.ts";
import { type Exit, reap, signalGroup } from "./children.ts";
import { type Child, failureOf, spawnInFull } from "./handover.ts";

const poll = libc("poll", ["buffer", "u64", "i32"], "i32");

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
    child = spawnInFull(program, options);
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
    const watched = Int32Array.from([...open.flatMap(({ ends }) => [ends.reader, 1]), -1, 0]);
    poll(watched, BigInt(open.length), open.length > 0 ? 20 : 1);
    open = open.filter((output) => output.read());
  }
  signalGroup(child.pid, SIGNAL.KILL);
  for (let tries = 0; !exit && !reap(child.pid) && tries < 100; tries++) poll(null, 0n, 1);
  const [stdout, stderr] = outputs.map((output) => output.finish());
  if (child.failure === undefined) return { exit, stdout, stderr };
  const failure = failureOf(toText(readAll(child.failure))) ?? "";
  close(child.failure);
  return { exit, stdout, stderr: stderr + failure };
}
