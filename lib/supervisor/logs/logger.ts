import { concatBytes, printable, statIfAny, toBytes, toText, within } from "../../base/mod.ts";
import { DEFAULT_SETTINGS, type Settings } from "../../launch/mod.ts";
import type { Loop } from "../loop.ts";
import type { Timer } from "../timers.ts";
import { LogFiles } from "./files.ts";
import {
  asJson,
  type Borrowed,
  type LogFormat,
  NEWLINE,
  OWN_NAME,
  prefixed,
  timestamp,
} from "./format.ts";
import { History, type LineQuery, type SavedHistory } from "./history.ts";
import { LogPipe } from "./log_pipe.ts";
import { Sink } from "./sink.ts";
import { TerminalFormat } from "./terminal_format.ts";

/** Hears every new line of a service, prefixed, and every message about it. */
export type Follower = (name: string, lines: Borrowed, isEvent: boolean) => void;

/** Which output lines come from. A service that has one pipe for both has none. */
export type Stream = "stdout" | "stderr";

/** Where lines go, and in what form. */
export interface LogOptions {
  readonly format: LogFormat;
  /** A folder for each service's `NAME.log`. */
  readonly folder?: string;
  /** How to show lines on an output that is a terminal, if not as on any other. */
  readonly onTerminal?: "plain" | "coloured";
}

/** What a {@link Logger} holds, as plain data. */
export interface SavedLogs {
  readonly pipes: readonly { name: string; stream?: Stream; fd: number; unfinished: string }[];
  readonly history: SavedHistory;
}

const [FIRST_LOSS_REPORT, LATER_LOSS_REPORTS] = [200, 5000];
/** Major 1, minor 3. */
const NULL_DEVICE = 0x103;

/** Takes the lines of all services and of the supervisor to where they belong. */
export class Logger {
  /** Clients of `rc logs -f`. */
  readonly followers: Set<Follower> = new Set();
  readonly #loop: Loop;
  readonly #options: LogOptions;
  readonly #settingsOf: (name: string) => Settings;
  readonly #sinks: Record<Stream, Sink>;
  /** Whether it is /dev/null, as it often is where there are log files. */
  readonly #discards: Record<Stream, boolean>;
  readonly #terminal: Partial<Record<Stream, TerminalFormat>> = {};
  readonly #files: LogFiles;
  readonly #history = new History();
  readonly #logPipes = new Map<LogPipe, { name: string; stream?: Stream }>();
  /** While reading is paused, the ways to go on with it. */
  #paused?: (() => void)[];
  readonly #losses = new Map<string, { lines: number; why: string }>();
  #lossTimer?: Timer;

  constructor(loop: Loop, options: LogOptions, settingsOf: (name: string) => Settings) {
    [this.#loop, this.#options, this.#settingsOf] = [loop, options, settingsOf];
    const [out, err] = [1, 2].map((fd) => statIfAny(`/proc/self/fd/${fd}`));
    const sink = (fd: number, where: string, info?: Deno.FileInfo) =>
      // A file has no reader whose progress must be watched, so it can take large writes.
      new Sink(loop, fd, (lines, why) =>
        this.#lost(where, lines, why), info?.isFile ? 1024 * 1024 : undefined);
    const stdout = sink(1, "standard output", out);
    // Two writers to one pipe could cut into each other's lines.
    const same = out && out.dev === err?.dev && out.ino === err.ino;
    this.#sinks = { stdout, stderr: same ? stdout : sink(2, "standard error", err) };
    const isNull = (info?: Deno.FileInfo) =>
      Boolean(info?.isCharDevice) && info?.rdev === NULL_DEVICE;
    this.#discards = { stdout: isNull(out), stderr: isNull(err) };
    const format = options.onTerminal &&
      new TerminalFormat(OWN_NAME, options.onTerminal === "coloured");
    for (const stream of ["stdout", "stderr"] as const) {
      if (format && Deno[stream].isTerminal()) this.#terminal[stream] = format;
    }
    this.#files = new LogFiles({
      onLoss: (...loss) => this.#lost(...loss),
      // Later, as a note would overwrite the borrowed lines that are being written.
      note: (text) => queueMicrotask(() => this.note(text)),
    });
  }

  /** Whether a service with these settings writes to us, rather than to our own descriptors. */
  captures({ logFile, stderrFile, tty }: Settings): boolean {
    const { format, folder } = this.#options;
    return format !== "raw" || tty || (folder ?? logFile ?? stderrFile) !== undefined;
  }

  /** Lines up the names of services that are about to write. */
  expect(names: Iterable<string>): void {
    (this.#terminal.stdout ?? this.#terminal.stderr)?.expect(names);
  }

  /** Logs what comes through a pipe as a service's output, until its last writer closes it. */
  capture(name: string, reader: number, stream?: Stream): LogPipe {
    const logPipe: LogPipe = new LogPipe(this.#loop, reader, {
      isRaw: this.#options.format === "raw",
      hasRoom: (resume) =>
        this.#paused ? !this.#paused.push(resume) : this.#sinks[stream ?? "stdout"].hasRoom(resume),
      take: (lines) => this.#take(name, lines, stream),
      closed: () => this.#logPipes.delete(logPipe),
    });
    this.#logPipes.set(logPipe, { name, stream });
    return logPipe;
  }

  /** Logs text as a service's output. */
  write(name: string, text: string, stream: Stream): void {
    if (text === "") return;
    const separate = this.#settingsOf(name).stderr === "separate";
    this.#take(
      name,
      toBytes(text.endsWith("\n") ? text : `${text}\n`),
      separate ? stream : undefined,
    );
  }

  /** Writes one of the supervisor's own messages, to standard error and the folder's `rc.log`. */
  note(text: string): void {
    this.#note(timestamp(), toBytes(`${printable(text)}\n`), this.#ownFile);
  }

  /** Writes a message about a service, which `rc logs --events` shows too. */
  event(name: string, text: string): void {
    const [time, line] = [timestamp(), toBytes(`${printable(`${name}: ${text}`)}\n`)];
    this.#note(time, line, this.#ownFile);
    this.#history.addEvent(name, time, line);
    for (const follower of this.followers) follower(name, prefixed(time, OWN_NAME, line), true);
  }

  /** The kept lines that are wanted, prefixed, in order of time. */
  recent(query: LineQuery, withUnfinished: boolean): Uint8Array {
    const unfinished = [...withUnfinished ? this.#logPipes : []]
      .filter(([{ unfinished }, { name }]) => unfinished.length > 0 && query.names.has(name))
      .map(([{ unfinished }, { name }]) =>
        prefixed(timestamp(), name, concatBytes([unfinished, Uint8Array.of(NEWLINE)])).slice()
      );
    return this.#history.recent(query, unfinished);
  }

  /** Notes that a service's lines are those of a new run from here on. */
  beginRun(name: string): void {
    this.#history.beginRun(name);
  }

  /** The last `count` lines of a service, or of its latest run, without their prefixes. */
  lastLines(name: string, count: number, ofRun: boolean): string[] {
    return this.#history.lastLines(name, count, ofRun);
  }

  /** Frees the kept lines of a service that no longer exists. */
  forget(name: string): void {
    this.#history.forget(name);
  }

  /** Leaves services' output in their pipes for now. Returns whether all that was read is written. */
  pause(): boolean {
    this.#paused ??= [];
    if (!this.#sinks.stderr.stalled) this.#reportLosses();
    return !this.#sinks.stdout.busy && !this.#sinks.stderr.busy;
  }

  /** Reads the pipes again. */
  unpause(): void {
    const paused = this.#paused ?? [];
    this.#paused = undefined;
    for (const resume of paused) resume();
  }

  /** Its state, for a successor. */
  save(): SavedLogs {
    const pipes = [...this.#logPipes].map(([{ fd, unfinished }, owner]) => ({
      ...owner,
      fd,
      unfinished: toText(unfinished),
    }));
    return { pipes, history: this.#history.save() };
  }

  /** Goes on where a predecessor stopped. Returns the pipes, by their descriptors. */
  restore({ pipes, history }: SavedLogs): Map<number, LogPipe> {
    this.#history.restore(history);
    return new Map(pipes.map(({ name, fd, stream, unfinished }) => [
      fd,
      Object.assign(this.capture(name, fd, stream), { unfinished: toBytes(unfinished) }),
    ]));
  }

  /** Writes what is left, for as long as it is being read, and reports what was not. */
  async finish(): Promise<void> {
    for (const logPipe of [...this.#logPipes.keys()]) {
      logPipe.flush();
      logPipe.close();
    }
    await this.#sinks.stdout.finish();
    this.#reportLosses();
    await this.#sinks.stderr.finish();
  }

  get #ownFile(): string | undefined {
    return this.#options.folder === undefined
      ? undefined
      : within(this.#options.folder, `${OWN_NAME}.log`);
  }

  #note(time: string, line: Uint8Array, file: string | undefined): void {
    const formatted = this.#options.format === "json"
      ? asJson(time, OWN_NAME, line, { supervisor: true })
      : prefixed(time, OWN_NAME, line);
    this.#sinks.stderr.write(this.#terminal.stderr?.format(formatted) ?? formatted);
    if (file !== undefined) this.#files.write(file, formatted, DEFAULT_SETTINGS);
  }

  #take(name: string, lines: Borrowed, stream?: Stream): void {
    const { format } = this.#options;
    const time = timestamp();
    if (format === "raw") this.#history.addRaw(name, time, lines);
    const plain = format === "raw" && this.followers.size === 0
      ? lines
      : prefixed(time, name, lines);
    if (format !== "raw") this.#history.add(name, plain);
    for (const follower of this.followers) follower(name, plain, false);
    const formatted = format === "prefix"
      ? plain
      : format === "json"
      ? asJson(time, name, lines, stream && { stream })
      : lines;
    const output = stream ?? "stdout";
    if (!this.#discards[output]) {
      this.#sinks[output].write(this.#terminal[output]?.format(formatted) ?? formatted);
    }
    const settings = this.#settingsOf(name);
    const file = this.#fileOf(name, settings, output);
    if (file !== undefined) this.#files.write(file, formatted, settings);
  }

  #fileOf(name: string, { logFile, stderrFile }: Settings, stream: Stream): string | undefined {
    const { folder } = this.#options;
    const file = logFile ?? (folder === undefined ? undefined : within(folder, `${name}.log`));
    return stream === "stdout" ? file : stderrFile ?? file?.replace(/(\.log)?$/, ".err$1");
  }

  #lost(where: string, lines: number, why: string): void {
    this.#losses.set(where, { lines: lines + (this.#losses.get(where)?.lines ?? 0), why });
    this.#lossTimer ??= this.#loop.after(FIRST_LOSS_REPORT, () => this.#reportPeriodically());
  }

  #reportPeriodically(): void {
    this.#lossTimer = undefined;
    if (this.#losses.size === 0) return;
    this.#lossTimer = this.#loop.after(LATER_LOSS_REPORTS, () => this.#reportPeriodically());
    // The counts keep until they can be told.
    if (!this.#sinks.stderr.stalled) this.#reportLosses();
  }

  #reportLosses(): void {
    const losses = [...this.#losses];
    // A report that was lost in its turn would be reported for ever.
    const file = this.#losses.has(this.#ownFile ?? "") ? undefined : this.#ownFile;
    this.#losses.clear();
    for (const [where, { lines, why }] of losses) {
      this.#note(
        timestamp(),
        toBytes(`${printable(`dropped ${lines} log lines for ${where}: ${why}`)}\n`),
        file,
      );
    }
  }
}
