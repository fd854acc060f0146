// `+=` and `-=`, as sysrc(8) means them.

import type { Edit } from "../conf/edit/mod.ts";
import { quoteValue, quoteWithReferences } from "../words/mod.ts";

/**
 * `old` with the words of `change` that it lacks, or without those that it has. A leading `,`, `:`,
 * `;` or `|` separates the words in place of blanks. References stay wherever they can.
 */
export function withWordsChanged(old: Edit, operator: "+" | "-", change: Edit): Edit {
  const separator = /^[,:;|]/.exec(change.value!)?.[0] ?? " ";
  const split = (text = "") => text.split(separator === " " ? /\s+/ : separator).filter(Boolean);
  const { name, value = "" } = old, present = split(value), given = new Set(split(change.value));
  const source = old.written ?? (old.keepReferences ? quoteWithReferences : quoteValue)(value);
  const hasReferences = /[$`]/.test(source.replace(/\\[^]/g, ""));
  if (operator === "+") {
    const added = [...given].filter((word) => !present.includes(word));
    if (added.length === 0) return old;
    const needsSeparator = hasReferences || (value !== "" && !value.endsWith(separator));
    const more = (needsSeparator ? separator : "") + added.join(separator);
    if (!hasReferences && !change.keepReferences) return { name, value: value + more };
    const quoted = (change.keepReferences ? quoteWithReferences : quoteValue)(more);
    const written = /[^\\]"$/.test(source)
      ? source.slice(0, -1) + quoted.slice(1)
      : source + quoted;
    return { name, value: value + more, written };
  }
  const without = (words: string[]) => words.filter((word) => !given.has(word));
  const kept = without(present);
  if (kept.length === present.length) return old;
  // A word that comes from a reference can only go along with the reference.
  const expansions: string[] = [];
  const masked = source.replace(
    /`[^`]*`|\$\([^()]*\)|\$\{[^{}]*\}/g,
    (text) => (expansions.push(text), "\0"),
  );
  const spelt = split(/^"((?:[^"\\`$]|\$\w)*)"$/.exec(masked)?.[1]);
  const inPlace = hasReferences &&
    spelt.length - without(spelt).length === present.length - kept.length;
  const written = inPlace
    ? `"${without(spelt).join(separator).replace(/\0/g, () => expansions.shift()!)}"`
    : undefined;
  return { name, value: kept.join(separator), written };
}
