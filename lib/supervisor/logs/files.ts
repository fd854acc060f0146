import { causeOf } from "../../base/mod.ts";
import type { Settings } from "../../launch/mod.ts";
import {
  createPrivately,
  factsOf,
  locate,
  openPlace,
  type Place,
  removeAt,
  renameAt,
} from "../../os/io/mod.ts";
import { checked, close, OPEN, sizeOf, SystemError, writeAll } from "../../os/mod.ts";
import { type Borrowed, countLines, NEWLINE } from "./format.ts";

const FLAGS = OPEN.WRITE | OPEN.APPEND | OPEN.NONBLOCK;

/** Who hears what a {@link LogFiles} could not do as asked. */
export interface LogFilesListener {
  /** A file did not take these lines. */
  onLoss(path: string, lines: number, why: string): void;
  note(text: string): void;
}

/** A file that is being written, and where it was found. */
interface OpenFile {
  readonly path: string;
  readonly place: Place;
  readonly fd: number;
}

/**
 * Rotated log files. A file stays open for one turn of the loop, so one that was deleted or moved
 * comes back at once, and a quiet service costs no descriptor.
 */
export class LogFiles {
  /** Files whose last write was cut short. */
  readonly #midLine = new Set<string>();
  #current?: OpenFile;

  constructor(private readonly listener: LogFilesListener) {}

  /** Appends whole lines to a file, rotating it between lines. */
  write(path: string, lines: Borrowed, { logSize, logKeep }: Settings): void {
    try {
      while (lines.length > 0) {
        const { place, fd } = this.#current?.path === path ? this.#current : this.#switchTo(path);
        // What /dev/stdout leads to is not ours to rotate.
        const count = this.#fitting(path, fd, lines, place.inProc ? 0 : logSize);
        const written = writeAll(fd, lines.subarray(0, count));
        if (written > 0 && lines[written - 1] !== NEWLINE) this.#midLine.add(path);
        lines = lines.subarray(written);
        if (written < count) throw new SystemError("write to it");
        if (lines.length === 0) break;
        rotate(place, logKeep);
        this.#close();
      }
    } catch (error) {
      this.#close();
      this.listener.onLoss(path, countLines(lines), causeOf(error));
    }
  }

  #switchTo(path: string): OpenFile {
    this.#close();
    const place = locate(path, { makeFolders: true });
    try {
      this.#current = { path, place, fd: this.#open(path, place) };
    } catch (error) {
      place[Symbol.dispose]();
      throw error;
    }
    queueMicrotask(() => this.#close());
    return this.#current;
  }

  #close(): void {
    if (!this.#current) return;
    close(this.#current.fd);
    this.#current.place[Symbol.dispose]();
    this.#current = undefined;
  }

  /** How many bytes of `lines` go into this file. */
  #fitting(path: string, fd: number, lines: Borrowed, logSize: number): number {
    if (this.#midLine.has(path) && writeAll(fd, Uint8Array.of(NEWLINE)) > 0) {
      this.#midLine.delete(path);
    }
    if (logSize === 0) return lines.length;
    const size = sizeOf(fd), room = Math.max(0, logSize - size);
    if (lines.length <= room) return lines.length;
    const count = lines.subarray(0, room).lastIndexOf(NEWLINE) + 1;
    // A line that is longer than a whole file gets one to itself.
    return count === 0 && size === 0 ? lines.indexOf(NEWLINE) + 1 : count;
  }

  #open(path: string, place: Place): number {
    if (place.planted) {
      const aside = `${place.name}.untrusted`;
      checked(renameAt(place.folder, place.name, aside), "move another user's file aside");
      this.listener.note(`another user may have put ${path} there; it is kept as ${aside}`);
    }
    if (place.planted || !place.facts) {
      return checked(createPrivately(place, FLAGS, 0o640), "create it");
    }
    return checked(openPlace(place, FLAGS), "open it");
  }
}

function rotate({ folder, name }: Place, keep: number): void {
  const move = (from: string, to: string) => checked(renameAt(folder, from, to), "rotate it");
  if (keep === 0) return void checked(removeAt(folder, name), "rotate it");
  let free = 1;
  while (free < keep && factsOf(folder, `${name}.${free}`)) free++;
  for (; free > 1; free--) move(`${name}.${free - 1}`, `${name}.${free}`);
  move(name, `${name}.1`);
}
