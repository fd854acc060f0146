// Sections and keys, with their places. supervisord and systemd differ in comments and in long lines.

import { type Location, RcError } from "../base/mod.ts";
import { refuseUndecodable, type TextFile } from "../conf/mod.ts";

/** `key=value`. */
export interface Entry {
  readonly key: string;
  value: string;
  readonly at: Location;
}

/** `[name]`, and what follows it. */
export interface Section {
  readonly name: string;
  readonly at: Location;
  readonly entries: Entry[];
}

/** As Python's configparser reads it for supervisord: a deeper indentation continues a value. */
export function parsePythonIni(file: TextFile): Section[] {
  const sections: Section[] = [];
  let open: { entry: Entry; indent: number } | undefined;
  for (const at of linesOf(file)) {
    const line = at.text.replace(/(^|\s)[;#].*/s, "").trim(), indent = at.text.search(/\S/);
    if (line === "") continue;
    if (open && indent > open.indent) {
      refuseAt(at, line);
      open.entry.value += `\n${line}`;
      continue;
    }
    const entry = addLine(sections, at, line, /^(.+?)\s*[=:]\s*(.*)$/s, (key) => key.toLowerCase());
    open = entry && { entry, indent };
  }
  return sections;
}

/** As systemd.syntax(7) says: a backslash continues a line, and a comment is a line of its own. */
export function parseUnitFile(file: TextFile): Section[] {
  const sections: Section[] = [];
  let begun: { at: Location; line: string } | undefined;
  for (const at of [...linesOf(file), { file: file.path, text: "" }]) {
    if (/^\s*[#;]/.test(at.text)) continue;
    const line = (begun?.line ?? "") + at.text.trimEnd();
    const start = begun?.at ?? at;
    begun = /(?<!\\)(\\\\)*\\$/.test(line)
      ? { at: start, line: `${line.slice(0, -1)} ` }
      : undefined;
    if (!begun && line.trim() !== "") {
      addLine(sections, start, line.trim(), /^(.+?)\s*=\s*(.*)$/s, (key) => key);
    }
  }
  return sections;
}

/** A file's lines, each as a place. */
export function linesOf({ path, text }: TextFile): (Location & { text: string })[] {
  return text.split("\n").map((text, index) => ({ file: path, line: index + 1, text }));
}

/** Throws, with the place, unless `text` can be written into rc.conf as it was meant. */
export function refuseAt(at: Location, text: string): void {
  try {
    refuseUndecodable(text);
  } catch (error) {
    throw (error as RcError).as("failure", at);
  }
}

function addLine(
  sections: Section[],
  at: Location,
  line: string,
  pattern: RegExp,
  spell: (key: string) => string,
): Entry | undefined {
  refuseAt(at, line);
  const name = /^\[(.+)\]/.exec(line)?.[1];
  if (name !== undefined) return void sections.push({ name, at, entries: [] });
  const [, key, value] = pattern.exec(line) ?? [];
  if (key === undefined || sections.length === 0) {
    throw new RcError(
      "failure",
      key === undefined
        ? "this line is neither a [section] nor key=value"
        : "this line comes before any [section]",
      {
        at,
        fix: "correct it, or make it a comment",
      },
    );
  }
  const entry = { key: spell(key), value, at };
  sections.at(-1)!.entries.push(entry);
  return entry;
}
