// The state file. It is JSON, a value a line: a header, then runs, of which later lines update
// earlier ones. It is appended to, so that an event costs the same however many services there
// are, and rewritten when it has grown stale. Its lock keeps a second supervisor out.

import { causeOf, RcError, toBytes, toText } from "../../base/mod.ts";
import {
  createPrivately,
  factsOf,
  locate,
  openPlace,
  type Place,
  removeAt,
  renameAt,
} from "../../os/io/mod.ts";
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
} from "../../os/mod.ts";
import { bootId } from "../../os/process/mod.ts";

/** The version of the state file's format. */
const STATE_FORMAT = 1;

/** A run that may still have processes. */
export interface RunRecord {
  /** Its mark, in decimal. */
  readonly mark: string;
  readonly name: string;
  /** The pipe that carries its output, as /proc names it. */
  readonly pipe?: string;
  /** The main process, once there is one. The start time tells it from a later owner of the pid. */
  readonly pid?: number;
  readonly start?: number;
}

/** What earlier supervisors left in the file. */
export interface PreviousState {
  readonly issuers: readonly number[];
  readonly runs: readonly RunRecord[];
}

/** The state file belongs to a running supervisor, or to a newer `rc`. */
export class StateRefused extends RcError {}

/** What is at the path may be another user's doing. It names processes to kill, so it is not read. */
export class ForeignState extends RcError {}

const FLAGS = OPEN.READ_WRITE | OPEN.APPEND | OPEN.NONBLOCK;

/** Notes runs in the state file. Failing to write it never keeps a service from running. */
export class StateFile {
  /** What was found at the start, until {@link forgetPrevious}. */
  previous: PreviousState = { issuers: [], runs: [] };
  readonly #runs = new Map<string, RunRecord>();
  #fd: number;
  #appended = 0;
  #damaged = false;

  /** Locks and reads the file. `warn` hears of damage and of failed writes. */
  constructor(
    readonly path: string,
    readonly issuer: number,
    readonly warn: (text: string) => void,
  ) {
    this.#fd = openLocked(path);
    try {
      this.#load(toText(readAll(this.#fd)));
    } catch (error) {
      close(this.#fd);
      throw error;
    }
    this.#rewrite();
  }

  /** The descriptor that holds its lock. */
  get fd(): number {
    return this.#fd;
  }

  /** Notes a run, or its main process. */
  note(run: RunRecord): void {
    this.#runs.set(run.mark, run);
    if (++this.#appended > 1000 + 4 * this.#runs.size || this.#damaged) return this.#rewrite();
    this.#append(run);
  }

  /** Forgets a run that has no process left. */
  forget(mark: string): void {
    this.#runs.delete(mark);
  }

  /** Forgets the earlier supervisors, once nothing of theirs is left. */
  forgetPrevious(): void {
    this.previous = { issuers: [], runs: [] };
  }

  /** Writes the file again if it has been removed. */
  restore(): void {
    using place = locate(this.path);
    if (!isAt(place, this.#fd)) this.#replace(place);
  }

  /** Unlocks the file, and removes it unless processes may be left. */
  close(): void {
    try {
      using place = locate(this.path);
      const needed = this.#runs.size + this.previous.issuers.length > 0;
      if (!needed && isAt(place, this.#fd)) removeAt(place.folder, place.name);
    } catch {
      // A stale file is harmless.
    }
    close(this.#fd);
  }

  #load(text: string): void {
    if (text === "") return;
    const [header, ...lines] = text.split("\n").map(parseObject);
    if (typeof header?.format !== "number") {
      using place = locate(this.path);
      close(writeBeside(place, ".damaged", text));
      return this.warn(`${this.path} is not a state file; it is kept as ${this.path}.damaged`);
    }
    if (header.format !== STATE_FORMAT) {
      throw new StateRefused(
        "failure",
        `${this.path} has format ${header.format}, but this rc reads ${STATE_FORMAT}`,
        {
          fix: "use the rc that wrote it, or stop its services and remove the file",
        },
      );
    }
    if (header.boot !== bootId()) return;
    const issuers = [header, ...lines].flatMap((line) => line?.issuers ?? []).filter((id) =>
      typeof id === "number"
    );
    const runs = lines.filter((line) =>
      typeof line?.name === "string" && /^\d+$/.test(String(line.mark))
    );
    const latest = new Map(runs.map((run) => [run!.mark, run as unknown as RunRecord]));
    this.previous = { issuers, runs: [...latest.values()] };
  }

  #append(value: unknown): void {
    const bytes = toBytes(`${JSON.stringify(value)}\n`);
    if (writeAll(this.#fd, bytes) < bytes.length) this.#fail(new SystemError(`write ${this.path}`));
  }

  #rewrite(): void {
    try {
      using place = locate(this.path);
      this.#replace(place);
    } catch (error) {
      this.#fail(error);
    }
  }

  #replace(place: Place): void {
    const header = {
      format: STATE_FORMAT,
      boot: bootId(),
      issuers: [...new Set([...this.previous.issuers, this.issuer])],
    };
    const lines = [header, ...this.previous.runs, ...this.#runs.values()];
    const fd = writeBeside(
      place,
      ".new",
      lines.map((line) => `${JSON.stringify(line)}\n`).join(""),
    );
    lock(fd);
    if (renameAt(place.folder, `${place.name}.new`, place.name) < 0) {
      const error = new SystemError(`replace ${this.path}`);
      close(fd);
      throw error;
    }
    close(this.#fd);
    [this.#fd, this.#appended, this.#damaged] = [fd, 0, false];
  }

  #fail(error: unknown): void {
    if (!this.#damaged) {
      this.warn(`${causeOf(error)}; if rc is killed now, its successor may miss processes`);
    }
    this.#damaged = true;
  }
}

function openLocked(path: string): number {
  for (;;) {
    using place = locate(path);
    const { facts } = place;
    if (facts && (facts.type !== "file" || facts.uid !== Deno.uid() || facts.links !== 1)) {
      throw new ForeignState("failure", `${path} is not a plain file of this user`);
    }
    const fd = facts ? openPlace(place, FLAGS) : createPrivately(place, FLAGS, 0o600);
    if (fd < 0 && (errno() === ERRNO.EEXIST || errno() === ERRNO.EAGAIN)) continue;
    checked(fd, `open the state file ${path}`);
    // A supervisor that was just killed holds its lock until the kernel has taken it apart.
    const locked = lock(fd, 500);
    // The last holder may have replaced or removed the file while we waited.
    if (locked && factsOf(place.folder, place.name)?.identity === factsOf(fd)?.identity) return fd;
    close(fd);
    if (locked) continue;
    // A supervisor's file is for its user alone, and anyone who can open another can lock it.
    if (facts && facts.mode & 0o066) {
      throw new ForeignState("failure", `someone holds a lock on ${path}`);
    }
    throw new StateRefused("failure", `another supervisor is already running: it holds ${path}`, {
      fix: "use rc status or rc reload, or give this one its own --control-sock",
    });
  }
}

function isAt({ facts }: Place, fd: number): boolean {
  return facts !== undefined && facts.identity === factsOf(fd)?.identity;
}

/** Writes a new file whose name has `ending` added, in place of whatever has that name. */
function writeBeside(place: Place, ending: string, text: string): number {
  const [name, bytes] = [place.name + ending, toBytes(text)];
  removeAt(place.folder, name);
  const fd = checked(createPrivately({ ...place, name }, FLAGS, 0o600), `write ${name}`);
  if (writeAll(fd, bytes) === bytes.length) return fd;
  const error = new SystemError(`write ${name}`);
  close(fd);
  throw error;
}

/** A line may be torn by a crash or a full disk. */
function parseObject(line: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(line) ?? undefined;
  } catch {
    return undefined;
  }
}
