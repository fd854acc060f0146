import { attempt, RcError, statIfAny } from "../base/mod.ts";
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

/**
 * The variables of `RC_ENV_FILE`: a file, or else a colon-separated list, in which `-` marks one
 * that may be missing. A bare name takes its value from `own`.
 */
export function readEnvironmentFiles(
  list: string,
  own: ReadonlyMap<string, string>,
  problems: RcError[],
): [string, string][] {
  return (statIfAny(list) ? [list] : list.split(":").filter(Boolean)).flatMap((entry) => {
    const optional = entry.startsWith("-") && !statIfAny(entry);
    const variables = attempt(() => readFile(optional ? entry.slice(1) : entry, own, problems));
    if (!(variables instanceof RcError)) return variables;
    if (!optional || variables.kind !== "missing-file") problems.push(variables);
    return [];
  });
}

/** `NAME=value` lines. A value is quoted as in sh, or runs to the line's end or to ` #`. */
function readFile(
  path: string,
  own: ReadonlyMap<string, string>,
  problems: RcError[],
): [string, string][] {
  const variables: [string, string][] = [];
  eachStatement(readTextFile(path), problems, (scanner) => {
    if (scanner.match(/;/y)) return;
    const bare = scanner.match(BARE_NAME)?.[1];
    if (bare !== undefined) return void (own.has(bare) && variables.push([bare, own.get(bare)!]));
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
    variables.push([name, value]);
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
