import {
  causeOf,
  concatBytes,
  type ErrorKind,
  LIMITS,
  RcError,
  toText,
  ValueError,
} from "../base/mod.ts";

/** The encodings that a file can mark. */
export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** A decoded file. */
export interface TextFile {
  readonly path: string;
  readonly encoding: Encoding;
  /** The text with its byte-order mark and its own line ends. */
  readonly original: string;
  /** The text without that mark, and with `\n` line ends. */
  readonly text: string;
}

/** Decodes a file as editors save it: UTF-8 or UTF-16, marked or not, with any line ends. */
export function decodeFile(path: string, bytes: Uint8Array): TextFile {
  const encoding = encodingOf(bytes);
  const original = encoding === "utf-8" ? toText(bytes) : fromUtf16(bytes, encoding);
  const unmarked = original.startsWith("\ufeff") ? original.slice(1) : original;
  const text = unmarked.replaceAll(unmarked.includes("\n") ? "\r\n" : "\r", "\n").replace(
    /\r$/,
    "\n",
  );
  return { path, encoding, original, text };
}

/** Reads and decodes a regular file of bounded size. */
export function readTextFile(path: string, info?: Deno.FileInfo): TextFile {
  let cause: string;
  let fix = "check the path and its permissions";
  let kind: ErrorKind | undefined;
  try {
    info ??= Deno.statSync(path);
    // A pipe or a terminal could block for ever.
    if (info.isCharDevice && Deno.realPathSync(path) === "/dev/null") {
      return decodeFile(path, new Uint8Array());
    } else if (!info.isFile) cause = info.isDirectory ? "it is a folder" : "not a regular file";
    else if (info.size <= LIMITS.fileSize) return decodeFile(path, Deno.readFileSync(path));
    else [cause, fix] = [`its size is over the limit of ${LIMITS.fileSize} bytes`, "split it up"];
  } catch (error) {
    cause = causeOf(error);
    if (error instanceof Deno.errors.NotFound) kind = "missing-file";
  }
  throw new ValueError("unreadable", (shown) => `cannot read ${shown}: ${cause}`, path, {
    fix,
    kind,
  });
}

/** Reads at most the first `size` bytes of a file. */
export function readStart(path: string, size: number): Uint8Array {
  using file = Deno.openSync(path);
  const pieces: Uint8Array[] = [];
  while (size > 0) {
    const piece = new Uint8Array(Math.min(size, 65536));
    const count = file.readSync(piece);
    if (!count) break;
    pieces.push(piece.subarray(0, count));
    size -= count;
  }
  return concatBytes(pieces);
}

/** Throws unless `text` can be handed to a process as it was meant. Comments are not checked. */
export function refuseUndecodable(text: string): void {
  if (text.includes("\0")) {
    throw new RcError("bad-conf", "found a NUL byte: this is UTF-32, or not text", {
      fix: "save the file as UTF-8",
    });
  }
  if (!text.isWellFormed()) {
    throw new RcError("bad-conf", "found bytes that are not UTF-8, as from a legacy code page", {
      fix: "save the file as UTF-8, for example with iconv -f WINDOWS-1252 -t UTF-8",
    });
  }
}

function encodingOf([first, second]: Uint8Array): Encoding {
  // Without a mark, UTF-16 shows in the first character, which is ASCII in any of our formats.
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return "utf-8";
}

/** Unlike TextDecoder, this keeps damage visible, so that it is refused rather than replaced. */
function fromUtf16(bytes: Uint8Array, encoding: Encoding): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const pieces: string[] = [];
  for (let start = 0; start + 1 < bytes.length; start += 8192) {
    const units: number[] = [];
    for (let at = start; at < start + 8192 && at + 1 < bytes.length; at += 2) {
      units.push(view.getUint16(at, encoding === "utf-16le"));
    }
    pieces.push(String.fromCharCode(...units));
  }
  return pieces.join("") + (bytes.length % 2 ? "\udc80" : "");
}
