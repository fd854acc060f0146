import { unclosed } from "./expand.ts";
import { Scanner } from "./scanner.ts";

/** Writes `text` so that rc.conf, a stub's COMMAND and sh all read it back as that one word. */
export function quoteValue(text: string): string {
  return `"${escaped(text)}"`;
}

/** Whether a word needs no quotes in rc.conf, in a stub or in sh. */
export function isHarmless(text: string): boolean {
  return /^[\w@%+=:,./-]+$/.test(text);
}

/** Like {@link quoteValue}, but leaves a harmless word bare. */
export function quoteWord(text: string): string {
  return isHarmless(text) ? text : quoteValue(text);
}

/** Like {@link quoteValue}, but references stay references, and `$$` and `\$` stand for a dollar. */
export function quoteWithReferences(text: string): string {
  const parts = new Scanner(text).read("prose").map((part) => {
    if (part.kind === "unclosed") throw unclosed(part);
    return part.kind === "reference" ? part.source : escaped(part.text);
  });
  return `"${parts.join("")}"`;
}

/** Writes `text` so that `splitWords` gives it back as one word. */
export function quoteForSplitting(text: string): string {
  if (/^[^\s'"\\]+$/.test(text)) return text;
  return text.includes("'") ? `"${text.replace(/["\\]/g, "\\$&")}"` : `'${text}'`;
}

/** Quotes text as one word of a shell, in single quotes. */
export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

function escaped(text: string): string {
  // A carriage return must not touch a line feed, or it would be read as part of the line's end.
  return text.replace(/["\\`$]/g, "\\$&").replaceAll("\r\n", '\r""\n');
}
