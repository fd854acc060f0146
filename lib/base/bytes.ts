// Arguments, variables and comments need not be UTF-8. A byte that is not travels through strings
// as the lone surrogate U+DC00 + byte, so it comes out as it went in.

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const RAW_BYTE = /((?<![\ud800-\udbff])[\udc80-\udcff])/;
const UTF8_RUN =
  /((?:[\0-\x7f]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}){1,4096})|[^]/g;

/** Decodes UTF-8 so that {@link toBytes} restores even invalid input. */
export function toText(bytes: Uint8Array): string {
  const text = decoder.decode(bytes);
  if (!text.includes("\ufffd")) return text;
  return toLatin1(bytes).replace(
    UTF8_RUN,
    (match: string, valid: string | undefined, at: number) =>
      valid === undefined
        ? String.fromCharCode(0xdc00 + bytes[at])
        : decoder.decode(bytes.subarray(at, at + match.length)),
  );
}

/** Encodes text as UTF-8, restoring the bytes that {@link toText} could not decode. */
export function toBytes(text: string): Uint8Array<ArrayBuffer> {
  if (text.isWellFormed()) return encoder.encode(text);
  return concatBytes(
    text.split(RAW_BYTE).map((piece, index) =>
      index % 2 ? Uint8Array.of(piece.charCodeAt(0) - 0xdc00) : encoder.encode(piece)
    ),
  );
}

/** One character for each byte. */
export function toLatin1(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 4096) {
    text += String.fromCharCode(...bytes.subarray(at, at + 4096));
  }
  return text;
}

/** Joins byte arrays. */
export function concatBytes(pieces: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

/** A short digest that tells versions of a text apart. Not for security. */
export function digest(text: string): string {
  let low = 0x811c9dc5, high = 0x1505;
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x01000193);
    high = Math.imul(high, 33) + text.charCodeAt(at) | 0;
  }
  return [high, low].map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
}

/** The SHA-256 of some bytes, in hexadecimal. */
export async function sha256(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return [...hash].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}
