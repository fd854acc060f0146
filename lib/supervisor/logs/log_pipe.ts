import { close, read, widenPipe } from "../../os/mod.ts";
import type { Loop, Watch } from "../loop.ts";
import { type Borrowed, NEWLINE } from "./format.ts";

/** An unfinished line is passed on, as a line, once it is this long. */
const LONGEST_LINE = 64 * 1024;
/** The largest pipe that a service can ask for. */
const LARGEST_PIPE = 1024 * 1024;
/** What the pipe of a flood is made to hold. */
const WIDE_PIPE = 512 * 1024;
/** A flood is read for this many milliseconds in each turn of the loop, which costs more than a read. */
const TURN_TIME = 2;

// All log pipes share one buffer: the unfinished line, then what is read, then room for a line feed.
const buffer = new Uint8Array(WIDE_PIPE + 1);
const NOTHING = new Uint8Array();

/** Where a log pipe's lines go. */
export interface LineHandler {
  /** Whether lines stay as they are. Short ones grow thirtyfold otherwise, so fewer are read at once. */
  readonly isRaw: boolean;
  /** If there is no room now, returns false and calls `resume` when there is. */
  hasRoom(resume: () => void): boolean;
  take(lines: Borrowed): void;
  closed(): void;
}

/** The pipe that carries one run's standard output and error, read as whole lines. */
export class LogPipe {
  /** The start of a line whose end has not come. */
  unfinished: Uint8Array = NOTHING;
  #reader: number;
  #watch?: Watch;
  #widened = false;
  #sawLineEnd = false;

  /** Takes over `reader`, which must not block. */
  constructor(readonly loop: Loop, reader: number, readonly handler: LineHandler) {
    this.#reader = reader;
    this.#listen();
  }

  /** Its descriptor, until it is closed. */
  get fd(): number {
    return this.#reader;
  }

  /** Whether its last writer has gone. */
  get closed(): boolean {
    return this.#reader < 0;
  }

  /** Passes on all that has been written so far, room or not, an unfinished line too. */
  flush(): void {
    for (let total = 0, count = 1; count > 0 && total <= LARGEST_PIPE;) {
      total += count = this.#read();
    }
    this.#flushUnfinished();
  }

  /** Closes the pipe. */
  close(): void {
    if (this.#reader < 0) return;
    this.#flushUnfinished();
    this.#watch?.cancel();
    close(this.#reader);
    this.#reader = -1;
    this.handler.closed();
  }

  #listen(): void {
    if (this.#reader < 0) return;
    this.#watch = this.loop.watch(this.#reader, () => {
      const end = performance.now() + TURN_TIME;
      for (let size = LONGEST_LINE;;) {
        if (!this.handler.hasRoom(() => this.#listen())) return this.#watch!.cancel();
        if (this.unfinished.length + this.#read(size) < LONGEST_LINE) return;
        if (!this.#widened) widenPipe(this.#reader, WIDE_PIPE);
        this.#widened = true;
        if (performance.now() > end) return;
        // An endless line is still cut into the usual pieces.
        size = this.handler.isRaw && this.#sawLineEnd ? WIDE_PIPE : LONGEST_LINE;
      }
    });
  }

  #read(size = LONGEST_LINE): number {
    const start = this.unfinished.length;
    const count = this.#reader < 0 ? -1 : read(this.#reader, buffer.subarray(start, size));
    if (count === 0) this.close();
    if (count <= 0) return 0;
    const end = start + count;
    buffer.set(this.unfinished);
    const whole = buffer.lastIndexOf(NEWLINE, end - 1) + 1;
    this.#sawLineEnd = whole > 0;
    let cut = whole;
    if (end - whole >= LONGEST_LINE) {
      // Cut between characters, and keep some, so that a line feed that follows is no empty line.
      for (cut = end - 1; cut > end - 4 && (buffer[cut] & 0xc0) === 0x80;) cut--;
    }
    this.unfinished = cut < end ? buffer.slice(cut, end) : NOTHING;
    if (cut > whole) buffer[cut++] = NEWLINE;
    if (cut > 0) this.handler.take(buffer.subarray(0, cut));
    return count;
  }

  #flushUnfinished(): void {
    const { length } = this.unfinished;
    if (length === 0) return;
    buffer.set(this.unfinished);
    buffer[length] = NEWLINE;
    this.unfinished = NOTHING;
    this.handler.take(buffer.subarray(0, length + 1));
  }
}
