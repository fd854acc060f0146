import { folderOf, statIfAny } from "../base/mod.ts";
import { CHANGE, Inotify } from "../os/io/mod.ts";
import type { Loop, Watch } from "./loop.ts";
import type { Timer } from "./timers.ts";

/** A file that the supervisor cannot do without. */
export interface KeptFile {
  readonly path: string;
  /** Makes it again, unless it is in place. Throws if it cannot. */
  restore(): void;
}

/** Time for an `rm -r` to finish: a file that came back at once would make it fail. */
const DELAY = 100;

/** Makes files again when they are removed. While they are left alone, it wakes nobody. */
export class FileKeeper {
  readonly #loop: Loop;
  readonly #files: readonly KeptFile[];
  readonly #onFailure: (file: KeptFile, error: unknown) => void;
  readonly #inotify = new Inotify();
  readonly #failing = new Set<KeptFile>();
  #watch?: Watch;
  #timer?: Timer;

  /** `onFailure` hears once of a file that cannot be made again. It is tried on later changes. */
  constructor(
    loop: Loop,
    files: readonly KeptFile[],
    onFailure: (file: KeptFile, error: unknown) => void,
  ) {
    [this.#loop, this.#files, this.#onFailure] = [loop, files, onFailure];
    if (this.#inotify.fd < 0) return;
    this.#watch = loop.watch(this.#inotify.fd, () => this.#restoreSoon());
    this.#watchAll();
  }

  /** Stops watching. */
  close(): void {
    this.#loop.cancel(this.#timer);
    if (!this.#watch) return;
    this.#watch.cancel();
    this.#inotify.close();
  }

  #restoreSoon(): void {
    this.#inotify.clear();
    this.#loop.cancel(this.#timer);
    this.#timer = this.#loop.after(DELAY, () => {
      for (const file of this.#files) this.#restore(file);
      this.#watchAll();
    });
  }

  #restore(file: KeptFile): void {
    try {
      file.restore();
      this.#failing.delete(file);
    } catch (error) {
      if (!this.#failing.has(file)) this.#onFailure(file, error);
      this.#failing.add(file);
    }
  }

  #watchAll(): void {
    for (const file of this.#files) {
      let folder = folderOf(file.path);
      if (this.#inotify.add(file.path, CHANGE.REMOVED)) {
        this.#inotify.add(folder, CHANGE.MOVED);
        continue;
      }
      // It went between its making and now.
      if (!this.#failing.has(file) && !statIfAny(file.path)) return this.#restoreSoon();
      // Its folder may come back.
      while (
        !this.#inotify.add(folder, CHANGE.NEW_ENTRY | CHANGE.REMOVED) && folder !== folderOf(folder)
      ) {
        folder = folderOf(folder);
      }
    }
  }
}
