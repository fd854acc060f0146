import { printable, toBytes, toLatin1 } from "../../base/mod.ts";

/** How lines are written. */
export type LogFormat = "prefix" | "json" | "raw";

/** Bytes that the caller may not keep: they are valid until the next call that makes some. */
export type Borrowed = Uint8Array<ArrayBuffer>;

/** The byte that ends a line. */
export const NEWLINE = 10;

/** The name before the supervisor's own messages. */
export const OWN_NAME = "rc";

/** The length of the time that starts a prefixed line. */
export const TIME_LENGTH = 24;

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
let workspace = new Uint8Array(512 * 1024);
let words = new DataView(workspace.buffer);

/** The wall-clock time, in UTC. It labels lines and decides nothing. */
export function timestamp(millisecondsAgo = 0): string {
  return new Date(Date.now() - millisecondsAgo).toISOString();
}

/** Puts `TIME NAME: ` before each of `lines`, all of which end in a line feed. */
export function prefixed(time: string, name: string, lines: Uint8Array): Borrowed {
  const prefix = toBytes(`${time} ${printable(name)}: `);
  const output = prefix.length + lines.length;
  for (;;) {
    workspace.set(prefix);
    workspace.set(lines, prefix.length);
    const end = interleave(words, prefix.length, output, output + 4);
    if (end >= 0) return workspace.subarray(output + 4, end);
    workspace = new Uint8Array(workspace.length * 2);
    words = new DataView(workspace.buffer);
  }
}

/**
 * `view` holds a prefix, then lines from `input` to `inputEnd`. Writes prefixed lines from `at` on,
 * and returns where they end, or -1 if they do not fit. Copying and searching four bytes at a time
 * is five times as fast as indexOf and copyWithin for each line.
 */
function interleave(view: DataView, input: number, inputEnd: number, at: number): number {
  const spare = view.byteLength - input - inputEnd - 8;
  for (let from = input; from < inputEnd;) {
    if (at - from > spare) return -1;
    for (let done = 0; done < input; done += 4) {
      view.setInt32(at + done, view.getInt32(done, true), true);
    }
    at += input;
    for (let feeds = 0; feeds === 0;) {
      const word = view.getInt32(from, true);
      view.setInt32(at, word, true);
      const zeroed = word ^ 0x0a0a0a0a;
      // The lowest bit set here is the top bit of the first line feed.
      feeds = (zeroed - 0x01010101) & ~zeroed & 0x80808080;
      const count = feeds === 0 ? 4 : (32 - Math.clz32(feeds & -feeds)) >> 3;
      from += count;
      at += count;
    }
  }
  return at;
}

/** An object for each of `lines`, with the fields of `more`. One that is not UTF-8 also carries its exact bytes. */
export function asJson(time: string, name: string, lines: Uint8Array, more: object = {}): Borrowed {
  const head = `{"time":"${time}","name":${JSON.stringify(name)},"line":`;
  const tail = Object.keys(more).length > 0 ? `,${JSON.stringify(more).slice(1)}` : "}";
  const text = decoder.decode(lines);
  const exact = text.includes("\ufffd") ? toLatin1(lines).split("\n") : undefined;
  const objects = text.slice(0, -1).split("\n").map((line, index) => {
    const bytes = exact && line.includes("\ufffd") ? `,"base64":"${btoa(exact[index])}"` : "";
    return `${head}${JSON.stringify(line)}${bytes}${tail}\n`;
  });
  return toBytes(objects.join(""));
}

/** How many lines end in `bytes`. */
export function countLines(bytes: Uint8Array): number {
  let count = 0;
  for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) count++;
  return count;
}
