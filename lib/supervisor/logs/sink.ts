import { writeInBackground } from "../../os/io/mod.ts";
import type { Loop } from "../loop.ts";
import { countLines, NEWLINE } from "./format.ts";

/** With this much waiting, services are made to wait, or lines are dropped if the reader stalls. */
const FULL = 1024 * 1024;
/** Nothing is kept beyond this, even for a reader that moves. */
const OVERFULL = 32 * FULL;
/** A full buffer, and one more read of short lines with their prefixes. */
const USUAL_SIZE = 1.5 * FULL;
/** A reader that takes no piece of this size for this long has stalled. */
const [PIECE, STALL_TIME] = [64 * 1024, 1000];
/** It may be we who were held up, with news of a write still on its way. So we look once more. */
const SECOND_LOOK = 250;
/** How long a slow reader may hold up the exit: well within the ten seconds of `docker stop`. */
const FINISH_TIME = 5000;

/** Standard output or error, written without ever blocking the supervisor. */
export class Sink {
  /** The reader takes nothing: it has stalled or gone, or the disk is full. */
  stalled = false;
  #waiting = new Uint8Array(USUAL_SIZE);
  #spare = new Uint8Array(USUAL_SIZE);
  #length = 0;
  #unwritten = new Uint8Array();
  #busy = false;
  #lastProgress = 0;
  #watching = false;
  #midLine = false;
  #whenRoom: (() => void)[] = [];
  #whenDone: (() => void)[] = [];

  /** `onLoss` hears how many lines were dropped, and why. `piece` is the most that one write takes. */
  constructor(
    readonly loop: Loop,
    readonly fd: number,
    readonly onLoss: (lines: number, why: string) => void,
    readonly piece: number = PIECE,
  ) {}

  /** The bytes that its buffers hold or could hold. */
  get capacity(): number {
    return this.#waiting.length + this.#spare.length;
  }

  /** Whether lines are yet to be written. */
  get busy(): boolean {
    return this.#busy;
  }

  /** If more should not be read now, returns false and calls `resume` later. */
  hasRoom(resume: () => void): boolean {
    if (this.#length < FULL || this.stalled) return true;
    this.#whenRoom.push(resume);
    this.#watchForStall();
    return false;
  }

  /** Queues whole lines. */
  write(lines: Uint8Array): void {
    if (this.#length >= (this.stalled ? FULL : OVERFULL)) {
      return this.onLoss(countLines(lines), "its reader has stalled");
    }
    if (this.#length + lines.length > this.#waiting.length) {
      const larger = new Uint8Array(Math.ceil((this.#length + lines.length) * 1.5));
      larger.set(this.#waiting.subarray(0, this.#length));
      this.#waiting = larger;
    }
    this.#waiting.set(lines, this.#length);
    this.#length += lines.length;
    if (this.#busy) return;
    this.#busy = true;
    this.#lastProgress = performance.now();
    // Later, so that one write carries all of this turn's lines and delays no restart.
    this.loop.after(0, () => this.#writeAll().catch(this.loop.onError));
  }

  /** Waits until all is written, the reader stalls, or time is up. What is left then counts as lost. */
  async finish(): Promise<void> {
    if (this.#busy && !this.stalled) {
      this.#watchForStall();
      const written = new Promise<void>((resolve) => this.#whenDone.push(resolve));
      await Promise.race([written, this.loop.sleep(FINISH_TIME)]);
      this.stalled ||= this.#busy;
    }
    const left = countLines(this.#unwritten) + countLines(this.#waiting.subarray(0, this.#length));
    this.#unwritten = new Uint8Array();
    this.#length = 0;
    if (left > 0) this.onLoss(left, "its reader has stalled");
  }

  async #writeAll(): Promise<void> {
    while (this.#length > 0) {
      if (this.#midLine && await this.#write(Uint8Array.of(NEWLINE)) > 0) {
        this.#midLine = false;
      }
      [this.#waiting, this.#spare] = [this.#spare, this.#waiting];
      this.#unwritten = this.#spare.subarray(0, this.#length);
      this.#length = 0;
      callAll(this.#whenRoom);
      while (this.#unwritten.length > 0) await this.#writePiece();
      this.#unwritten = new Uint8Array();
      if (this.#spare.length > USUAL_SIZE) this.#spare = new Uint8Array(USUAL_SIZE);
    }
    this.#busy = false;
    callAll(this.#whenDone);
  }

  async #writePiece(): Promise<void> {
    const most = this.#unwritten.subarray(0, this.piece);
    const piece = most.subarray(0, most.lastIndexOf(NEWLINE) + 1 || most.length);
    const count = await this.#write(piece);
    this.#lastProgress = performance.now();
    this.stalled = count < 0;
    if (count < 0) this.onLoss(countLines(this.#unwritten), "it is closed or full");
    else this.#midLine = piece[count - 1] !== NEWLINE;
    this.#unwritten = this.#unwritten.subarray(count < 0 ? this.#unwritten.length : count);
  }

  #write(bytes: Uint8Array<ArrayBuffer>): Promise<number> {
    return this.loop.whileBlocked(writeInBackground(this.fd, bytes));
  }

  #watchForStall(): void {
    if (this.#watching) return;
    this.#watching = true;
    const seen = this.#lastProgress, due = seen + STALL_TIME - SECOND_LOOK - performance.now();
    this.loop.after(due, () =>
      this.loop.after(SECOND_LOOK, () => {
        this.#watching = false;
        if (this.#whenRoom.length + this.#whenDone.length === 0) return;
        if (this.#lastProgress !== seen) return this.#watchForStall();
        this.stalled = true;
        callAll(this.#whenRoom);
        callAll(this.#whenDone);
      }));
  }
}

function callAll(callbacks: (() => void)[]): void {
  for (const callback of callbacks.splice(0)) callback();
}
