// supervisord's values: `%(name)s`, booleans and `environment`.

import { RcError } from "../base/mod.ts";
import type { Entry } from "./ini.ts";
import type { Reference, Text } from "./model.ts";

/** Gives what `%(name)s` stands for, padded with zeros to `width`. */
export type Expansions = (name: string, width: number) => Text | undefined;

/** Replaces each `%(name)s`. Those of the environment become references that, as there, must be set. */
export function interpolate({ value, at }: Entry, expansions: Expansions): Text {
  return value.split(/(%(?:\([^)]*\)[-#0 +]*\d*[a-z]|%)?)/).flatMap((piece, index): Text => {
    if (index % 2 === 0) return piece ? [piece] : [];
    if (piece === "%%") return ["%"];
    const [, name = "", flags] = /^%\((.*)\)([^a-z]*)[sdi]$/.exec(piece) ?? [];
    const variable = /^ENV_([A-Za-z_]\w*)$/.exec(name)?.[1];
    const found = variable
      ? [{ variable, modifier: "?", splits: true }]
      : expansions(name, flags?.startsWith("0") ? Number(flags) : 0);
    if (found) return found;
    throw new RcError("failure", `supervisord cannot expand ${piece} here`, {
      at,
      fix: "correct the name, or write %% for a percent sign",
    });
  });
}

/** The pairs of `KEY="value",KEY2=value`. */
export function parseEnvironment(text: Text, { at }: Entry): [string, Text][] {
  // References pass through the pattern as characters of the private use area that the text lacks.
  const literals = text.filter((part) => typeof part === "string").join("");
  const references = new Map<string, Reference>();
  let code = 0xe000;
  const flat = text.map((part) => {
    if (typeof part === "string") return part;
    while (literals.includes(String.fromCharCode(code))) code++;
    references.set(String.fromCharCode(code), part);
    return String.fromCharCode(code++);
  }).join("");
  const pair = /\s*([^\s=,"']+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s,]*))\s*(?:,\s*|$)/y;
  const pairs: [string, Text][] = [];
  while (pair.lastIndex < flat.length) {
    const [, name, ...forms] = pair.exec(flat) ?? [];
    if (name === undefined || [...name].some((char) => references.has(char))) {
      throw new RcError("failure", "environment is not a list of KEY=value", {
        at,
        fix: 'write KEY="value",KEY2="value"',
      });
    }
    // supervisord strips quotes of both kinds from both ends.
    const value = forms.find((form) => form !== undefined)!.replace(/^["']+|["']+$/g, "");
    pairs.push([
      name,
      value.split(/([\ue000-\uf8ff])/).filter(Boolean).map((piece) => {
        const reference = references.get(piece);
        return reference ? { ...reference, splits: false } : piece;
      }),
    ]);
  }
  return pairs;
}
