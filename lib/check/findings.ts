import type { ErrorKind, Location, RcError } from "../base/mod.ts";

/** One problem. An error keeps something from running; a warning is probably a mistake. */
export interface Finding {
  readonly severity: "error" | "warning";
  readonly file: string | null;
  readonly line: number | null;
  /** The text of that line. */
  readonly text: string | null;
  readonly message: string;
  readonly fix: string | null;
}

/** Collects findings. One that many services share is kept once. */
export class Findings {
  readonly #all = new Map<string, Finding>();
  readonly #kinds = new Set<ErrorKind | undefined>();

  /** Adds an error. */
  error(message: string, at: Location | undefined, fix: string | undefined): void {
    this.#add("error", message, at, fix);
  }

  /** Adds a warning. */
  warn(message: string, at: Location | undefined, fix: string | undefined): void {
    this.#add("warning", message, at, fix);
  }

  /** Adds what the resolver threw. */
  include({ message, at, fix, kind }: RcError, severity: Finding["severity"] = "error"): void {
    this.#kinds.add(kind);
    this.#add(severity, message, at, fix);
  }

  /** Whether a problem of this kind has been included. */
  has(kind: ErrorKind): boolean {
    return this.#kinds.has(kind);
  }

  /** All of them, by file and line. */
  sorted(): Finding[] {
    const compare = (a: string, b: string) => a < b ? -1 : Number(a > b);
    return [...this.#all.values()].sort((a, b) =>
      compare(a.file ?? "", b.file ?? "") || (a.line ?? 0) - (b.line ?? 0) ||
      compare(a.message, b.message)
    );
  }

  #add(
    severity: Finding["severity"],
    message: string,
    at: Location | undefined,
    fix: string | undefined,
  ): void {
    const key = [at?.file, at?.line, message, fix].join("\0");
    if (this.#all.get(key)?.severity === "error") return;
    const [file, line, text] = [
      at?.file ?? null,
      at?.line ?? null,
      at?.text?.toWellFormed() ?? null,
    ];
    this.#all.set(key, { severity, file, line, text, message, fix: fix ?? null });
  }
}
