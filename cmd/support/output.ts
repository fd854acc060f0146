import { type RcError, toBytes } from "../../lib/base/mod.ts";
import { invocation } from "../../lib/os/self.ts";

/** Writes to standard output. Returns false if the reader has gone, which is not an error. */
export function print(data: string | Uint8Array): boolean {
  try {
    writeFully(Deno.stdout, typeof data === "string" ? toBytes(data) : data);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) return false;
    throw error;
  }
}

/** Prints each line. */
export function printLines(lines: readonly string[]): void {
  print(lines.map((line) => `${line}\n`).join(""));
}

/** Prints a value as indented JSON. */
export function printJson(value: unknown): void {
  print(`${JSON.stringify(value, null, 2)}\n`);
}

/** Writes a line to standard error. */
export function warn(message: string): void {
  try {
    writeFully(Deno.stderr, toBytes(`rc: ${message}\n`));
  } catch {
    // There is nowhere left to say so.
  }
}

/** Shows an error, with its line and fix. */
export function report(error: RcError): void {
  warn(error.report);
}

/** Whether a terminal may be sent colours. */
export function wantsColour(): boolean {
  const { environment } = invocation();
  return !environment.get("NO_COLOR") && environment.get("TERM") !== "dumb";
}

/** Colours text, if standard output is a terminal and NO_COLOR is not set. */
export function paint(text: string, colour: "red" | "green" | "yellow" | "dim"): string {
  if (!Deno.stdout.isTerminal() || !wantsColour()) return text;
  return `\x1b[${{ red: 31, green: 32, yellow: 33, dim: 2 }[colour]}m${text}\x1b[0m`;
}

/** Pads all columns but the last to a common width. Colours take no room; East Asian letters, two. */
export function alignColumns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (cell: string) =>
    cell.replace(/\x1b\[\d+m|[\u0300-\u036f]/g, "").replace(/[\u2e80-\ud7a3\uff01-\uff60]/g, "  ")
      .length;
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, at) => widths[at] = Math.max(widths[at] ?? 0, widthOf(cell)));
  }
  return rows.map((row) =>
    row.map((cell, at) =>
      at + 1 < row.length ? cell + " ".repeat(widths[at] - widthOf(cell)) : cell
    )
      .join("  ").trimEnd()
  );
}

function writeFully(stream: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += stream.writeSync(bytes.subarray(done));
    } catch (error) {
      // Another process may have made a shared terminal or pipe non-blocking.
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}
