import { absolute, attempt, RcError, toBytes, toText } from "../base/mod.ts";
import {
  createPrivately,
  factsOf,
  locate,
  openPlace,
  type Place,
  removeAt,
} from "../os/io/guarded_paths.ts";
import {
  checked,
  close,
  ERRNO,
  errno,
  lock,
  OPEN,
  readAll,
  SystemError,
  writeAll,
} from "../os/mod.ts";
import { truncate } from "../os/truncate.ts";
import { isAlive } from "../os/process/mod.ts";
import { DaemonFailure } from "./failure.ts";

/** How long the last owner gets to tidy up after its command has died. */
const TIDY_MILLISECONDS = 2000;
const FLAGS = OPEN.READ_WRITE | OPEN.APPEND;
const FIX = "check that its folder exists, and that this user may write it";

/** A pidfile, locked for as long as its descriptor is open in any process. */
export class Pidfile {
  readonly path: string;
  readonly fd: number;
  readonly #shown: string;
  readonly #trusted: number[];

  /**
   * Locks and empties the file. One that exists keeps its owner, as scripts make it beforehand, if
   * that is a trusted user or `user`, who will run the command. Anyone else's is replaced.
   */
  constructor(path: string, user: number | undefined) {
    this.path = absolute(path);
    this.#shown = path;
    this.#trusted = user === undefined ? [] : [user];
    // The last owner may remove the file between our opening and locking it.
    for (;;) {
      using place = this.#locate();
      const { facts } = place;
      if (facts && facts.type !== "file") {
        throw new DaemonFailure(
          2,
          `the pidfile ${path} is a link, or not a regular file`,
          "choose another",
        );
      }
      this.fd = facts ? openPlace(place, FLAGS) : createPrivately(place, FLAGS, 0o644);
      if (this.fd < 0) {
        if (errno() === ERRNO.EEXIST || errno() === ERRNO.EAGAIN) continue;
        throw new DaemonFailure(2, new SystemError(`open the pidfile ${path}`).message, FIX);
      }
      if (!lock(this.fd)) this.#awaitOwner();
      if (place.planted) checked(removeAt(place.folder, place.name), `replace the pidfile ${path}`);
      else if (factsOf(place.folder, place.name)?.identity === factsOf(this.fd)?.identity) break;
      close(this.fd);
    }
    this.clear();
  }

  /** Replaces the content with `pid`. */
  write(pid: number): void {
    this.clear();
    writeAll(this.fd, toBytes(`${pid}\n`));
  }

  /** Empties the file. */
  clear(): void {
    truncate(this.fd);
  }

  /** Removes the file, or empties it if its folder is not ours to change. */
  remove(): void {
    try {
      using place = this.#locate();
      if (place.facts?.identity !== factsOf(this.fd)?.identity) return;
      checked(removeAt(place.folder, place.name), "remove the pidfile");
    } catch {
      this.clear();
    }
  }

  /** The command's user may own the file, but a link on the way must be a trusted user's. */
  #locate(): Place {
    const place = attempt(() => locate(this.path, { owners: this.#trusted, keepLastLink: true }));
    if (!(place instanceof RcError)) return place;
    const cause = place instanceof SystemError
      ? new SystemError(`open the pidfile ${this.#shown}`, place.code)
      : place;
    throw new DaemonFailure(2, cause.message, cause.fix ?? FIX);
  }

  #awaitOwner(): void {
    const pid = parseInt(toText(readAll(this.fd)));
    const running = pid > 0 && isAlive(pid);
    if (!running && lock(this.fd, TIDY_MILLISECONDS)) return;
    const message = running ? `already running, as pid ${pid}` : "already running";
    throw new DaemonFailure(3, `${message}: another daemon holds ${this.path}`, "stop it first");
  }
}
