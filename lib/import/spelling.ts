// Writing imported text so that rc reads back the same, and a person can too.

import { isHarmless, quoteForSplitting, shellQuote } from "../words/mod.ts";
import { literalOf, type Reference, type Text } from "./model.ts";

/** A value of rc.conf. */
export function confValue(value: Text | string): string {
  const text = typeof value === "string" ? [value] : value;
  const literals = text.filter((part) => typeof part === "string").join("");
  // References work in single quotes too, and those spare the escapes.
  if (literals.includes('"') && !/['$\\\r\n]/.test(literals)) {
    return `'${spell(text, (part) => part)}'`;
  }
  return `"${spell(text, escapeInDoubleQuotes)}"`;
}

/** One word of a stub's `COMMAND`. */
export function commandWord(word: Text): string {
  const literal = literalOf(word);
  if (literal !== undefined) {
    if (isHarmless(literal)) return literal;
    return /['\r\n]/.test(literal) ? `"${escapeInDoubleQuotes(literal)}"` : `'${literal}'`;
  }
  if (word.every((part) => typeof part === "string" || !part.splits)) {
    return `"${spell(word, escapeInDoubleQuotes)}"`;
  }
  return word.map((part) =>
    typeof part === "string"
      ? part && commandWord([part])
      : part.splits
      ? reference(part)
      : `"${reference(part)}"`
  ).join("");
}

/** Words as the value of a setting that is expanded first and split afterwards, such as a hook. */
export function splitLater(words: readonly Text[]): Text {
  return words.flatMap((word, index) => [...index > 0 ? [" "] : [], ...oneWord(word)]);
}

/** `NAME=value` as a word of `RC_ENV`. */
export function assignmentWord(name: string, value: Text): Text {
  return [`${name}=`, ...literalOf(value) === "" ? [] : oneWord(value)];
}

/** Commands that run in turn, up to the first that fails, as the words of one command. */
export function inSequence(
  commands: readonly { words: readonly Text[]; mayFail: boolean }[],
): readonly Text[] {
  if (commands.length === 1 && !commands[0].mayFail) return commands[0].words;
  // The shell gets the variables from its environment, so that no value is read as code.
  const shellWord = (word: Text) =>
    word.map((part) => {
      if (typeof part === "string") return isHarmless(part) ? part : shellQuote(part);
      return part.splits ? `\${${part.variable}}` : `"\${${part.variable}}"`;
    }).join("") || "''";
  const lines = commands.map(({ words, mayFail }) =>
    words.map(shellWord).join(" ") + (mayFail ? " || true" : "")
  );
  return [["sh"], ["-efc"], [lines.join("; ")]];
}

function oneWord(word: Text): Text {
  const literal = literalOf(word);
  if (literal !== undefined) return [quoteForSplitting(literal)];
  if (word.length === 1 && typeof word[0] !== "string" && word[0].splits) return word;
  return [
    '"',
    ...word.map((part) => typeof part === "string" ? part.replace(/["\\]/g, "\\$&") : part),
    '"',
  ];
}

function spell(text: Text, escape: (literal: string) => string): string {
  return text.map((part) => typeof part === "string" ? escape(part) : reference(part)).join("");
}

function reference({ variable, modifier = "" }: Reference): string {
  return `\${${variable}${modifier}}`;
}

function escapeInDoubleQuotes(text: string): string {
  // A backslash or a carriage return must not touch a line feed, or it would be read as the line's end.
  return text.replace(/["\\`$]/g, "\\$&").replace(/(?<=[\r\\][ \t]*)\n/g, '""\n');
}
