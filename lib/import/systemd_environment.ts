// A unit's Environment=, EnvironmentFile= and PassEnvironment=.

import { SUPERVISORS_VARIABLES } from "../launch/mod.ts";
import { linesReadOtherwise } from "./env_files.ts";
import { type Imported, literalOf, type Text } from "./model.ts";
import { assignmentWord } from "./spelling.ts";
import type { Unit } from "./systemd_unit.ts";
import { wordsOf } from "./systemd_values.ts";

/** An unquoted value with a backslash, or with what rc takes for a comment. */
const READ_OTHERWISE = /^\s*\w+\s*=(?!\s*["']).*(\s#|\\.)/;

/** Sets `RC_ENV` and `RC_ENV_FILE`. */
export function readEnvironment(unit: Unit, { variables, remarks }: Imported): void {
  const files = unit.all("EnvironmentFile").map((entry) => unit.text(entry));
  const assigned = new Map<string, Text>();
  for (const entry of unit.all("Environment")) {
    for (const [first, ...rest] of wordsOf(entry, unit.specifiers)) {
      const [, name, start] = /^([^=\s]+)=(.*)$/s.exec(typeof first === "string" ? first : "") ??
        [];
      if (name !== undefined) assigned.set(name, [start, ...rest]);
      else remarks.push({ at: entry.at, message: "a word of it is no assignment" });
    }
  }
  const words = unit.all("PassEnvironment").flatMap(({ value }) => value.split(/\s+/))
    .map((name): Text => [name]);
  for (const [name, value] of assigned) {
    // Under systemd a file wins over these, which a default gives.
    if (files.length > 0 && /^\w+$/.test(name) && !SUPERVISORS_VARIABLES.test(name)) {
      const literal = literalOf(value);
      const isPlain = literal !== undefined && !/["'\\$`}\n]/.test(literal);
      if (!isPlain) variables.set(`DEFAULT_${name}`, value);
      const modifier = isPlain ? `-${literal}` : `-\${DEFAULT_${name}}`;
      words.push(assignmentWord(name, [{ variable: name, modifier }]));
      continue;
    }
    words.push(assignmentWord(name, value));
    if (files.length === 0) continue;
    remarks.push({
      at: unit.last("EnvironmentFile")!.at,
      message:
        `the file is read, but cannot override the unit's ${name}; if it should, take ${name} out of RC_ENV`,
    });
  }
  const joined = (texts: Text[], by: string) =>
    texts.flatMap((text, index) => index > 0 ? [by, ...text] : text);
  if (words.length > 0) variables.set("RC_ENV", joined(words, " "));
  if (files.length > 0) variables.set("RC_ENV_FILE", joined(files, ":"));
  for (const path of files.flatMap((file) => literalOf(file) ?? [])) {
    remarks.push(...linesReadOtherwise(
      path.replace(/^-/, ""),
      READ_OTHERWISE,
      "rc keeps backslashes, and ends an unquoted value at a # after a blank; put the value in single quotes",
    ));
  }
}
