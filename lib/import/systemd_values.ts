// systemd's values: specifiers, command lines and time spans.

import { RcError } from "../base/mod.ts";
import type { Entry } from "./ini.ts";
import { literalOf, type Text } from "./model.ts";
import { type Lexicon, splitText } from "./shell_words.ts";

/** What `%n` and the like stand for, by their letter. */
export type Specifiers = ReadonlyMap<string, Text>;

/** One command of an `Exec...=` line. */
export interface CommandLine {
  readonly words: readonly Text[];
  readonly mayFail: boolean;
  /** Its other prefixes, which rc has nothing for. */
  readonly prefixes: string;
}

const ESCAPES = new Map(
  Object.entries({
    a: "\x07",
    b: "\b",
    f: "\f",
    n: "\n",
    r: "\r",
    t: "\t",
    v: "\v",
    s: " ",
    "\\": "\\",
    '"': '"',
    "'": "'",
    ";": ";",
    " ": " ",
  }),
);

/** C's escapes work inside quotes of both kinds. One that is unknown stays as it is. */
const C_ESCAPES: Lexicon = {
  escape(rest) {
    const [code] = /^(x[0-9a-f]{2}|[0-7]{3}|u[0-9a-f]{4}|U000[0-9a-f]{5})/i.exec(rest) ?? [];
    if (code) {
      return [
        String.fromCodePoint(/^\d/.test(code) ? parseInt(code, 8) : parseInt(code.slice(1), 16)),
        code.length,
      ];
    }
    return ESCAPES.has(rest[0]) ? [ESCAPES.get(rest[0])!, 1] : ["\\", 0];
  },
};

const SECONDS: readonly [RegExp, number][] = [
  [/^(us|usec|µs)$/, 1e-6],
  [/^(ms|msec)$/, 1e-3],
  [/^(|s|sec|seconds?)$/, 1],
  [/^(m|min|minutes?)$/, 60],
  [/^(h|hr|hours?)$/, 3600],
  [/^(d|days?)$/, 86400],
  [/^(w|weeks?)$/, 604800],
];

/** Replaces the specifiers in part of an entry's value. */
export function expandSpecifiers(text: string, { at }: Entry, specifiers: Specifiers): Text {
  return text.split(/(%[A-Za-z%])/).flatMap((piece, index): Text => {
    const found = index % 2 === 0 ? [piece] : piece === "%%" ? ["%"] : specifiers.get(piece[1]);
    if (found) return found;
    throw new RcError("failure", `rc import does not know the specifier ${piece}`, {
      at,
      fix: "write its value in its place, or %% for a percent sign",
    });
  }).filter((part) => part !== "");
}

/** The words of a list such as `Environment=`. */
export function wordsOf(entry: Entry, specifiers: Specifiers, value = entry.value): Text[] {
  const words = splitText([value], C_ESCAPES);
  if (!words) {
    throw new RcError("failure", "a quote is never closed", { at: entry.at, fix: "close it" });
  }
  return words.map((word) => expandSpecifiers(literalOf(word)!, entry, specifiers));
}

/** The commands of an `Exec...=` line. A lone `;` separates two. */
export function commandsOf(entry: Entry, specifiers: Specifiers): CommandLine[] {
  const lines =
    entry.value.match(/(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\\.|(?!\s;(?:\s|$))[^])+/g) ?? [];
  return lines.map((line, index) => (index > 0 ? line.slice(1) : line).trim()).filter(Boolean).map(
    (line) => {
      const [prefixes] = /^[-@:+!|]*/.exec(line)!;
      const words = wordsOf(entry, specifiers, line.slice(prefixes.length)).filter((_, index) =>
        index !== 1 || !prefixes.includes("@")
      );
      return {
        words: prefixes.includes(":") ? words : words.map(withVariables),
        mayFail: prefixes.includes("-"),
        prefixes: prefixes.replace(/[-:]/g, ""),
      };
    },
  );
}

/** A time span such as `1min 30s`, in seconds; Infinity for `infinity`. */
export function secondsOf({ key, value, at }: Entry): number {
  if (value === "infinity") return Infinity;
  const parts = [...value.matchAll(/([\d.]+)\s*([^\d\s]*)\s*/gy)];
  const seconds = parts.reduce(
    (sum, [, count, unit]) =>
      sum + Number(count) * (SECONDS.find(([name]) => name.test(unit))?.[1] ?? NaN),
    0,
  );
  if (seconds >= 0 && parts.map(([part]) => part).join("") === value) return seconds;
  throw new RcError("failure", `${key} is not a time span`, {
    at,
    fix: "write one such as 90s or 5min",
  });
}

/** `$A` as a word of its own is split, `${A}` anywhere is not, and `$$` is a dollar. */
function withVariables(word: Text): Text {
  const whole = /^\$([A-Za-z_]\w*)$/.exec(literalOf(word) ?? "")?.[1];
  if (whole) return [{ variable: whole, splits: true }];
  return word.flatMap((part) =>
    typeof part !== "string"
      ? part
      : part.split(/(\$\$|\$\{[A-Za-z_]\w*\})/).flatMap((piece, index): Text =>
        index % 2 === 0
          ? piece ? [piece] : []
          : piece === "$$"
          ? ["$"]
          : [{ variable: piece.slice(2, -1) }]
      )
  );
}
