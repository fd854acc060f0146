import { NEWLINE } from "./format.ts";

const CAPACITY = 96 * 1024;

/** The last lines of one service. It grows with use, up to a fixed size. */
export class Tail {
  #bytes = new Uint8Array();
  #length = 0;
  #sinceMark = 0;

  /** The lines that are kept, oldest first. */
  get lines(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  /** Those of them that came after {@link mark}. */
  get linesSinceMark(): Uint8Array {
    return this.lines.subarray(Math.max(0, this.#length - this.#sinceMark));
  }

  /** Remembers the present end. */
  mark(): void {
    this.#sinceMark = 0;
  }

  /** Adds whole lines, and drops whole old ones to make room. */
  add(lines: Uint8Array): void {
    this.#sinceMark += lines.length;
    const added = lastLines(lines, CAPACITY);
    const kept = lastLines(this.lines, added.length < lines.length ? 0 : CAPACITY - added.length);
    this.#length = kept.length + added.length;
    if (this.#length > this.#bytes.length) {
      this.#bytes = new Uint8Array(Math.min(CAPACITY, this.#length * 2));
      this.#bytes.set(kept);
    } else if (kept.byteOffset > 0) {
      this.#bytes.copyWithin(0, kept.byteOffset, kept.byteOffset + kept.length);
    }
    this.#bytes.set(added, kept.length);
  }
}

function lastLines(lines: Uint8Array, room: number): Uint8Array {
  return lines.length <= room
    ? lines
    : lines.subarray(lines.indexOf(NEWLINE, lines.length - room - 1) + 1);
}
