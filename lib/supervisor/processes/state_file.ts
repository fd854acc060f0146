// The state file. It is JSON, a value a line: a header, then runs, of which later lines update
// earlier ones. It is appended to, so that an event costs the same however many services there
// are, and rewritten when it has grown stale. Its lock keeps a second supervisor out.

import { causeOf, RcError, statIfAny, toBytes, toText } from "../../base/mod.ts";
import { checked, close, lock, OPEN, open, readAll, SystemError, writeAll } from "../../os/mod.ts";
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

const FLAGS = OPEN.READ_WRITE | OPEN.CREATE | OPEN.APPEND | OPEN.NOFOLLOW | OPEN.NONBLOCK;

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

  /** Unlocks the file, and removes it unless processes may be left. */
  close(): void {
    try {
      if (this.#runs.size + this.previous.issuers.length === 0) Deno.removeSync(this.path);
    } catch {
      // A stale file is harmless.
    }
    close(this.#fd);
  }

  #load(text: string): void {
    if (text === "") return;
    const [header, ...lines] = text.split("\n").map(parseObject);
    if (typeof header?.format !== "number") {
      const aside = `${this.path}.damaged`;
      Deno.writeFileSync(aside, toBytes(text), { mode: 0o600, createNew: !statIfAny(aside) });
      return this.warn(`${this.path} is not a state file; it is kept as ${aside}`);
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
    const header = {
      format: STATE_FORMAT,
      boot: bootId(),
      issuers: [...this.previous.issuers, this.issuer],
    };
    const lines = [header, ...this.previous.runs, ...this.#runs.values()];
    const bytes = toBytes(lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
    const draft = `${this.path}.new`;
    let fd = -1;
    try {
      if (statIfAny(draft)) Deno.removeSync(draft);
      fd = checked(open(draft, FLAGS | OPEN.EXCLUSIVE, 0o600), `write ${draft}`);
      lock(fd);
      if (writeAll(fd, bytes) < bytes.length) throw new SystemError(`write ${draft}`);
      Deno.renameSync(draft, this.path);
      [fd, this.#fd] = [this.#fd, fd];
      this.#appended = 0;
      this.#damaged = false;
    } catch (error) {
      this.#fail(error);
    }
    if (fd >= 0) close(fd);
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
    const fd = checked(open(path, FLAGS, 0o600), `open the state file ${path}`);
    // A supervisor that was just killed holds its lock until the kernel has taken it apart.
    if (!lock(fd, 500)) {
      close(fd);
      throw new StateRefused("failure", `another supervisor is already running: it holds ${path}`, {
        fix: "use rc status or rc reload, or give this one its own --control-sock",
      });
    }
    const info = statIfAny(`/proc/self/fd/${fd}`) ?? statIfAny(path);
    // The last holder may have replaced or removed the file while we waited.
    const current = info !== undefined && info.ino === statIfAny(path)?.ino;
    // It names processes to kill, so it must be our own.
    if (current && info.isFile && info.uid === Deno.uid() && info.nlink === 1) return fd;
    close(fd);
    if (current) throw new RcError("failure", `${path} is not a plain file of this user`);
  }
}

/** A line may be torn by a crash or a full disk. */
function parseObject(line: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(line) ?? undefined;
  } catch {
    return undefined;
  }
}
