// Words that sh would run in an rc.conf, and that are no command: most likely a lost quote, = or #.

import type { TextFile } from "../conf/mod.ts";
import { DEFAULT_PATH, findExecutable, invocation } from "../os/mod.ts";
import { parseShell } from "../shell/mod.ts";
import { subrText } from "../subr/mod.ts";
import type { Findings } from "./findings.ts";
import { placeIn } from "./places.ts";

const BUILT_IN =
  /^(\[\[?|[.:]|alias|break|cd|command|continue|eval|exec|exit|export|getopts|local|read|readonly|return|set|shift|source|trap|type|ulimit|umask|unset|wait|source_rc_confs)$/;

/** Warns of those in the part of a file from `start` to `end`. */
export function checkStrayCommands(
  file: TextFile,
  findings: Findings,
  start = 0,
  end = file.text.length,
): void {
  const env = new Map([["PATH", `${invocation().environment.get("PATH")}:${DEFAULT_PATH}`]]);
  for (
    const { words: [program, next], inFunction } of parseShell(file.text.slice(start, end), start)
      .commands
  ) {
    const name = program?.text;
    // rc.subr takes blanks around =, as rc does.
    if (
      !name || inFunction || /[$`="'\\]/.test(name) || next?.text.startsWith("=") ||
      BUILT_IN.test(name)
    ) continue;
    const isFunction = [file.text, subrText()].some((text) =>
      text.includes(`${name}()`) || text.includes(`${name} ()`)
    );
    if (isFunction || findExecutable({ argv: [name], env })) continue;
    findings.warn(
      `sh runs ${name} here, and there is no such command`,
      placeIn(file, program.start),
      'write NAME="value" with quotes around the whole value, or start a comment with #',
    );
  }
}
