/** Assembles rc.subr from its parts. */

import { shellQuote } from "../words/mod.ts";
import { readPart } from "./parts.ts";

const HEADER = `# rc.subr for Linux, as printed by \`rc subr\`. Source it from an rc.d script.
# shellcheck shell=sh disable=SC2016,SC2034,SC3013,SC3043
`;
const AWK_PROGRAMS = ["conf", "variables"];
const PARTS = [
  "base",
  "config",
  "edit",
  "process",
  "launch",
  "methods",
  "query",
  "dispatch",
  "scripts",
  "helpers",
  "programs",
  "compat",
];

let assembled: string | undefined;

/** The whole library, as `rc subr` prints it. */
export function subrText(): string {
  return assembled ??= [
    HEADER,
    ...AWK_PROGRAMS.map((name) => `_rc_awk_${name}=${shellQuote(readPart(`${name}.awk`))}\n`),
    ...PARTS.map((name) => readPart(`${name}.sh`).replace(/^# shellcheck .*\n/, "")),
  ].join("\n");
}
