import { attempt, type Location, RcError, statIfAny } from "../base/mod.ts";
import {
  eachStatement,
  expectLineEnd,
  readTarget,
  readTextFile,
  refuseUndecodable,
} from "../conf/mod.ts";
import { expandText, refuseLookAlikes, type Scanner } from "../words/mod.ts";

const BARE_NAME = /(?:export[ \t]+)?([A-Za-z_]\w*)[ \t]*(?=\n|$)/y;
/** After these, a backslash at the end of the line before is text, as in a Windows path. */
const OWN_LINE = /^(\s*$|\s*#|(export\s+)?\w[\w.-]*\s*=)/;

/** One variable of a file. A bare name has no value: it means the supervisor's. */
export interface FileVariable {
  readonly name: string;
  readonly value?: string;
  readonly at: Location;
}

/**
 * The variables of `RC_ENV_FILE`: a file, or else a colon-separated list, in which `-` marks one
 * that may be missing.
 */
export function readEnvironmentFiles(
  list: string,
  problems: RcError[],
): FileVariable[] {
  return (statIfAny(list) ? [list] : list.split(":").filter(Boolean)).flatMap((entry) => {
    const optional = entry.startsWith("-") && !statIfAny(entry);
    const variables = attempt(() => readFile(optional ? entry.slice(1) : entry, problems));
    if (!(variables instanceof RcError)) return variables;
    if (!optional || variables.kind !== "missing-file") problems.push(variables);
    return [];
  });
}

/** `NAME=value` lines. A value is quoted as in sh, or runs to the line's end or to ` #`. */
function readFile(
  path: string,
  problems: RcError[],
): FileVariable[] {
  const variables: FileVariable[] = [];
  eachStatement(readTextFile(path), problems, (scanner, at) => {
    if (scanner.match(/;/y)) return;
    const bare = scanner.match(BARE_NAME)?.[1];
    if (bare !== undefined) return void variables.push({ name: bare, at });
    const name = readTarget(scanner);
    const start = scanner.at;
    let value: string;
    if (scanner.match(/[ \t]*(?=["'])/y)) {
      value = expandText(scanner.read("literal"), new Map());
      expectLineEnd(scanner, start);
    } else {
      value = readUnquoted(scanner);
      value = value.slice(value.search(/[^ \t]|$/), value.search(/(?<![ \t])[ \t]*$/));
      refuseLookAlikes(value.slice(0, 1));
    }
    refuseUndecodable(value);
    variables.push({ name, value, at });
  });
  return variables;
}

function readUnquoted(scanner: Scanner): string {
  for (let value = "";; scanner.at = scanner.lineEnd() + 1) {
    const end = scanner.lineEnd();
    const [line, comment] = scanner.text.slice(scanner.at, end).split(/[ \t]#/);
    const next = scanner.text.slice(end + 1, scanner.lineEnd(end + 1));
    if (comment !== undefined || !line.endsWith("\\") || OWN_LINE.test(next)) return value + line;
    value += line.slice(0, -1);
  }
}
