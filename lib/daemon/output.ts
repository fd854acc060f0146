/** Where the command's output goes. */

import { absolute, attempt, concatBytes, RcError, toText } from "../base/mod.ts";
import { locate, openPlace } from "../os/io/guarded_paths.ts";
import { close, OPEN, openAt, pipe, read, SystemError, writeAll } from "../os/mod.ts";
import { openSyslog } from "../os/syslog.ts";
import type { DaemonOptions } from "./options.ts";

/** A longer line becomes several syslog messages. */
const LONGEST_MESSAGE = 4096;

/** Opens the output file, if there is one. */
export function openOutput({ outputFile, outputMode }: DaemonOptions): number | undefined {
  if (outputFile === undefined) return undefined;
  const action = `open the output file ${outputFile}`;
  const failure = (code?: number) =>
    new SystemError(action, code, "check that its folder exists and that this user may write it");
  const found = attempt(() => locate(outputFile));
  if (found instanceof RcError) throw found instanceof SystemError ? failure(found.code) : found;
  using place = found;
  // Scripts make the file beforehand, for the user that their daemon will be. So only links are out.
  if (place.planted && (place.facts!.type !== "file" || place.facts!.links > 1)) {
    throw new RcError("failure", `cannot ${action}: another user may have linked it`, {
      fix: "remove it",
    });
  }
  const flags = OPEN.WRITE | OPEN.APPEND;
  const fd = place.facts
    ? openPlace(place, flags)
    : openAt(place.folder, place.name, flags | OPEN.CREATE | OPEN.NOFOLLOW, outputMode);
  if (fd < 0) throw failure();
  return fd;
}

/** The command's descriptors 0, 1 and 2, when what `-m` selects goes to `sink`. */
export function standardDescriptors(options: DaemonOptions, sink?: number): (number | undefined)[] {
  const place = (fd: number) =>
    sink !== undefined && options.captured.includes(fd) ? sink : options.closeFds ? undefined : fd;
  return [undefined, place(1), place(2)];
}

/** Copies output from a pipe to a file that can be opened again, and to syslog. */
export class Relay {
  readonly ends: { reader: number; writer: number } = pipe();
  readonly #options: DaemonOptions;
  readonly #log?: (text: string) => void;
  readonly #buffer = new Uint8Array(65536);
  #file?: number;
  #unfinished: Uint8Array = new Uint8Array();

  constructor(options: DaemonOptions) {
    const { outputFile, syslog } = options;
    this.#options = { ...options, outputFile: outputFile && absolute(outputFile) };
    this.#file = openOutput(options);
    this.#log = syslog && openSyslog(syslog.tag, syslog.facility, syslog.severity);
  }

  /** Opens the file again. If that fails, the old one stays in use. */
  reopen(): void {
    const old = this.#file;
    this.#file = openOutput(this.#options);
    if (old !== undefined) close(old);
  }

  /** Copies what is there, up to the size of a pipe. */
  copy(): void {
    const bytes = this.#buffer.subarray(0, Math.max(0, read(this.ends.reader, this.#buffer)));
    if (this.#file !== undefined) writeAll(this.#file, bytes);
    if (!this.#log) return;
    let rest: Uint8Array = concatBytes([this.#unfinished, bytes]);
    for (;;) {
      const end = rest.subarray(0, LONGEST_MESSAGE + 1).indexOf(10);
      if (end < 0 && rest.length <= LONGEST_MESSAGE) break;
      this.#log(toText(rest.subarray(0, end < 0 ? LONGEST_MESSAGE : end)));
      rest = rest.subarray(end < 0 ? LONGEST_MESSAGE : end + 1);
    }
    this.#unfinished = rest;
  }

  /** Copies a command's last output, with a line that it left unfinished. */
  flush(): void {
    this.copy();
    if (this.#unfinished.length > 0) this.#log?.(toText(this.#unfinished));
    this.#unfinished = new Uint8Array();
  }
}
