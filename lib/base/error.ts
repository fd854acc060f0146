/** A place in a file. */
export interface Location {
  readonly file: string;
  /** Counted from 1. Absent when the whole file is meant. */
  readonly line?: number;
  /** The text of that line. */
  readonly text?: string;
}

/** The step that failed; commands map it to an exit status. */
export type Fault =
  | "usage"
  | "no-stub"
  | "duplicate-stub"
  | "not-enabled"
  | "bad-conf"
  | "unreadable"
  | "bad-stub"
  | "unbound"
  | "bad-wrapper"
  | "exec"
  | "failure";

/** The kinds of problem that some caller treats in a way of its own. */
export type ErrorKind =
  | "bad-setting"
  /** A setting or command is bad, but has references, whose values may be to blame. */
  | "bad-expansion"
  | "missing-file"
  | "over-limit"
  | "reference-cycle"
  | "unanswered"
  | "unknown-group"
  | "unknown-user"
  | "unset";

/** A problem that the user can mend: its cause, where it is, and a likely fix. */
export class RcError extends Error {
  override readonly name = "RcError";
  readonly fault: Fault;
  readonly at?: Location;
  readonly fix?: string;
  readonly kind?: ErrorKind;

  constructor(
    fault: Fault,
    message: string,
    details: { at?: Location; fix?: string; kind?: ErrorKind } = {},
  ) {
    super(message);
    this.fault = fault;
    this.at = details.at;
    this.fix = details.fix;
    this.kind = details.kind;
  }

  /** The same problem, blamed on another step, and placed at `at` unless it has a place. */
  as(fault: Fault, at?: Location): RcError {
    if (fault === this.fault && (this.at || !at)) return this;
    return new RcError(fault, this.message, { at: this.at ?? at, fix: this.fix, kind: this.kind });
  }

  /** One line, for logs and tables. It leaves out the source line, which may hold a secret. */
  get summary(): string {
    return printable(this.#heading + (this.fix ? ` (${this.fix})` : ""));
  }

  /** The problem, its source line and its fix, on a line each. */
  get report(): string {
    const lines = [this.#heading];
    if (this.at?.text) lines.push(`    ${shorten(this.at.text.trim(), 200)}`);
    if (this.fix) lines.push(`  fix: ${this.fix}`);
    return lines.map(printable).join("\n");
  }

  get #heading(): string {
    return this.at ? `${showLocation(this.at)}: ${this.message}` : this.message;
  }
}

/** A problem with a value that a caller may want to show in another way, as it was written. */
export class ValueError extends RcError {
  constructor(
    fault: Fault,
    private readonly describe: (value: string) => string,
    value: string,
    details: { fix?: string; kind?: ErrorKind },
  ) {
    super(fault, describe(value), details);
  }

  /** The same problem, with `shown` in place of the value. */
  naming(shown: string): RcError {
    return new RcError(this.fault, this.describe(shown), { fix: this.fix, kind: this.kind });
  }
}

/** `file:line`. */
export function showLocation(at: Location): string {
  return at.line === undefined ? at.file : `${at.file}:${at.line}`;
}

/** Runs `work` and returns its {@link RcError} instead of throwing it. */
export function attempt<T>(work: () => T): T | RcError {
  try {
    return work();
  } catch (error) {
    return asRcError(error);
  }
}

/** Passes an {@link RcError} through and throws anything else again. */
export function asRcError(error: unknown): RcError {
  if (error instanceof RcError) return error;
  throw error;
}

/** The cause of any error, without the runtime's decoration. */
export function causeOf(error: unknown): string {
  if (error instanceof RcError) return error.summary;
  const message = error instanceof Error ? error.message : String(error);
  return message.replace(/ \(os error \d+\).*/s, "");
}

/** A value, quoted and cut to fit in a message. */
export function showValue(value: string): string {
  return JSON.stringify(shorten(value, 80));
}

/** Escapes control characters, so that a user's text cannot forge lines or drive a terminal. */
export function printable(text: string): string {
  return text.toWellFormed().replace(
    /[\0-\x08\x0a-\x1f\x7f-\x9f]/g,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}...` : text;
}
