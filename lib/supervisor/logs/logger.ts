import { concatBytes, printable, statIfAny, toBytes, toLatin1, toText } from "../../base/mod.ts";
import type { Settings } from "../../launch/mod.ts";
import type { Loop } from "../loop.ts";
import type { Timer } from "../timers.ts";
import { LogFolder } from "./files.ts";
import {
  asJson,
  type Borrowed,
  type LogFormat,
  NEWLINE,
  OWN_NAME,
  prefixed,
  TIME_LENGTH,
  timestamp,
} from "./format.ts";
import { Sink } from "./sink.ts";
import { Tail } from "./tail.ts";
import { LogPipe } from "./log_pipe.ts";

/** Hears every new line, prefixed. */
export type Follower = (name: string, lines: Borrowed) => void;

const [FIRST_LOSS_REPORT, LATER_LOSS_REPORTS] = [200, 5000];

/** Takes the lines of all services and of the supervisor to where they belong. */
export class Logger {
  /** Clients of `rc logs -f`. */
  readonly followers: Set<Follower> = new Set();
  readonly #stdout: Sink;
  readonly #stderr: Sink;
  readonly #folder?: LogFolder;
  readonly #tails = new Map<string, Tail>();
  readonly #logPipes = new Map<LogPipe, string>();
  readonly #losses = new Map<string, { lines: number; why: string }>();
  #lossTimer?: Timer;

  constructor(
    readonly loop: Loop,
    readonly format: LogFormat,
    folder: string | undefined,
    readonly settingsOf: (name: string) => Settings,
  ) {
    const [out, err] = [1, 2].map((fd) => statIfAny(`/proc/self/fd/${fd}`));
    // A file has no reader whose progress must be watched, so it can take large writes.
    const piece = out?.isFile ? 1024 * 1024 : undefined;
    this.#stdout = new Sink(
      loop,
      1,
      (lines, why) => this.#lost("standard output", lines, why),
      piece,
    );
    // Two writers to one pipe could cut into each other's lines.
    const same = out && out.dev === err?.dev && out.ino === err.ino;
    this.#stderr = same
      ? this.#stdout
      : new Sink(loop, 2, (lines, why) => this.#lost("standard error", lines, why));
    if (folder !== undefined) {
      this.#folder = new LogFolder(folder, {
        onLoss: (...loss) => this.#lost(...loss),
        // Later, as a note would overwrite the borrowed lines that are being written.
        note: (text) => queueMicrotask(() => this.note(text)),
      });
    }
  }

  /** Whether services write to pipes, rather than to our own descriptors. */
  get captures(): boolean {
    return this.format !== "raw" || this.#folder !== undefined;
  }

  /** Logs what comes through a pipe as a service's output, until its last writer closes it. */
  capture(name: string, reader: number): LogPipe {
    const logPipe: LogPipe = new LogPipe(this.loop, reader, {
      hasRoom: (resume) => this.#stdout.hasRoom(resume),
      take: (lines) => this.#take(name, lines),
      closed: () => this.#logPipes.delete(logPipe),
    });
    this.#logPipes.set(logPipe, name);
    return logPipe;
  }

  /** Writes one of the supervisor's own messages, to standard error. */
  note(text: string): void {
    const [time, line] = [timestamp(), toBytes(`${printable(text)}\n`)];
    this.#stderr.write(
      this.format === "json"
        ? asJson(time, OWN_NAME, line, { supervisor: true })
        : prefixed(time, OWN_NAME, line),
    );
  }

  /** The last `count` kept lines of these services, prefixed, in order of time. */
  recent(names: ReadonlySet<string>, count: number, withUnfinished: boolean): Uint8Array {
    const blocks = [...names].flatMap((name) => this.#tails.get(name)?.lines ?? []);
    for (const [{ unfinished }, name] of withUnfinished ? this.#logPipes : []) {
      if (unfinished.length === 0 || !names.has(name)) continue;
      blocks.push(
        prefixed(timestamp(), name, concatBytes([unfinished, Uint8Array.of(NEWLINE)])).slice(),
      );
    }
    const lines: { time: string; bytes: Uint8Array }[] = [];
    // Among very many services each gets a share, which bounds the time and memory of one request.
    const share = Math.min(count, Math.ceil(100_000 / blocks.length));
    for (const block of blocks) {
      const own = [];
      for (let end = block.length; end > 0 && own.length < share;) {
        const bytes = block.subarray(block.lastIndexOf(NEWLINE, end - 2) + 1, end);
        own.push({ time: toLatin1(bytes.subarray(0, TIME_LENGTH)), bytes });
        end -= bytes.length;
      }
      lines.push(...own.reverse());
    }
    // One service's lines stay in their order even if the clock was set back.
    if (names.size > 1) lines.sort((a, b) => a.time < b.time ? -1 : Number(a.time > b.time));
    return concatBytes(lines.slice(Math.max(0, lines.length - count)).map(({ bytes }) => bytes));
  }

  /** Logs text as a service's output. */
  write(name: string, text: string): void {
    if (text !== "") this.#take(name, toBytes(text.endsWith("\n") ? text : `${text}\n`));
  }

  /** Notes that a service's lines are those of a new run from here on. */
  beginRun(name: string): void {
    this.#tails.get(name)?.mark();
  }

  /** The last `count` lines of a service's latest run, without their prefixes. */
  lastLines(name: string, count: number): string[] {
    for (const [logPipe, owner] of this.#logPipes) if (owner === name) logPipe.flush();
    const text = toText(this.#tails.get(name)?.linesSinceMark ?? new Uint8Array());
    const prefixLength = TIME_LENGTH + ` ${printable(name)}: `.length;
    return text.split("\n").slice(-count - 1, -1).map((line) => line.slice(prefixLength));
  }

  /** Frees the kept lines of a service that no longer exists. */
  forget(name: string): void {
    this.#tails.delete(name);
  }

  /** Writes what is left, for as long as it is being read, and reports what was not. */
  async finish(): Promise<void> {
    for (const logPipe of [...this.#logPipes.keys()]) {
      logPipe.flush();
      logPipe.close();
    }
    await this.#stdout.finish();
    this.#reportLosses();
    await this.#stderr.finish();
  }

  #take(name: string, lines: Borrowed): void {
    const time = timestamp();
    const plain = prefixed(time, name, lines);
    if (!this.#tails.has(name)) this.#tails.set(name, new Tail());
    this.#tails.get(name)!.add(plain);
    for (const follower of this.followers) follower(name, plain);
    const formatted = this.format === "prefix"
      ? plain
      : this.format === "json"
      ? asJson(time, name, lines)
      : lines;
    this.#stdout.write(formatted);
    this.#folder?.write(name, formatted, this.settingsOf(name));
  }

  #lost(where: string, lines: number, why: string): void {
    this.#losses.set(where, { lines: lines + (this.#losses.get(where)?.lines ?? 0), why });
    this.#lossTimer ??= this.loop.after(FIRST_LOSS_REPORT, () => this.#reportPeriodically());
  }

  #reportPeriodically(): void {
    this.#lossTimer = undefined;
    if (this.#losses.size === 0) return;
    this.#lossTimer = this.loop.after(LATER_LOSS_REPORTS, () => this.#reportPeriodically());
    // The counts keep until they can be told.
    if (!this.#stderr.stalled) this.#reportLosses();
  }

  #reportLosses(): void {
    const losses = [...this.#losses];
    this.#losses.clear();
    for (const [where, { lines, why }] of losses) {
      this.note(`dropped ${lines} log lines for ${where}: ${why}`);
    }
  }
}
