import { close, cString, libc, OPEN, readAll } from "../mod.ts";

const init = libc("inotify_init1", ["i32"], "i32");
const addWatch = libc("inotify_add_watch", ["i32", "buffer", "u32"], "i32");
const removeWatch = libc("inotify_rm_watch", ["i32", "i32"], "i32");

/** What to hear of. Removing a file that is open changes only its count of links. */
export const CHANGE = {
  REMOVED: 0x4 | 0x400 | 0x800,
  MOVED: 0x800,
  NEW_ENTRY: 0x100 | 0x80,
} as const;

/** A descriptor that turns readable when watched files change. It is -1 if the user has too many. */
export class Inotify {
  readonly fd: number = init(OPEN.CLOEXEC | OPEN.NONBLOCK);
  readonly #watches = new Set<number>();

  /** Watches a path. Returns whether it is there. */
  add(path: string, changes: number): boolean {
    const ADD_TO_MASK = 0x20000000;
    const watch = addWatch(this.fd, cString(path), changes | ADD_TO_MASK);
    if (watch >= 0) this.#watches.add(watch);
    return watch >= 0;
  }

  /** Ends every watch, and forgets what has happened. */
  clear(): void {
    for (const watch of this.#watches) removeWatch(this.fd, watch);
    this.#watches.clear();
    readAll(this.fd);
  }

  /** Closes the descriptor. */
  close(): void {
    close(this.fd);
  }
}
