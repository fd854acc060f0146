import type { Reference, Text } from "./model.ts";

/** How a source splits a command. */
export interface Lexicon {
  /** What a backslash and the characters after it give, and how many of those that takes. */
  escape(rest: string, quote: string | undefined): [text: string, length: number];
}

/** Python's shlex, in POSIX mode. */
export const SHLEX: Lexicon = {
  escape: ([next = ""], quote) =>
    quote === "'" || (quote === '"' && !/["\\]/.test(next)) ? ["\\", 0] : [next, 1],
};

/**
 * Splits text at blanks, with quotes of both kinds. A reference outside quotes is split too, if it
 * says so. Returns nothing if a quote is never closed.
 */
export function splitText(text: Text, lexicon: Lexicon): Text[] | undefined {
  const words: (string | Reference)[][] = [];
  let word: (string | Reference)[] | undefined, quote: string | undefined;
  const add = (part: string | Reference) => {
    if (!word) words.push(word = []);
    const last = word.at(-1);
    if (typeof part === "string" && typeof last === "string") word[word.length - 1] = last + part;
    else word.push(part);
  };
  for (const part of text) {
    if (typeof part !== "string") {
      add({ ...part, splits: part.splits && !quote });
      continue;
    }
    for (let at = 0; at < part.length; at++) {
      const char = part[at];
      if (char === "\\") {
        const [escaped, length] = lexicon.escape(part.slice(at + 1, at + 10), quote);
        add(escaped);
        at += length;
      } else if (char === quote) quote = undefined;
      else if (!quote && /["']/.test(char)) {
        quote = char;
        add("");
      } else if (!quote && /[ \t\r\n]/.test(char)) word = undefined;
      else add(char);
    }
  }
  return quote ? undefined : words;
}
