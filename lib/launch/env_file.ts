import type { RcError } from "../base/mod.ts";
import {
  eachStatement,
  expectLineEnd,
  readTarget,
  readTextFile,
  refuseUndecodable,
} from "../conf/mod.ts";
import { expandText, refuseLookAlikes } from "../words/mod.ts";

/** `NAME=value` lines. A value is quoted as in sh, or runs to the line's end or to ` #`. */
export function readEnvironmentFile(path: string, problems: RcError[]): [string, string][] {
  const variables: [string, string][] = [];
  eachStatement(readTextFile(path), problems, (scanner) => {
    const name = readTarget(scanner);
    const start = scanner.at;
    let value: string;
    if (scanner.match(/[ \t]*(?=["'])/y)) {
      value = expandText(scanner.read("literal"), new Map());
      expectLineEnd(scanner, start);
    } else {
      value = scanner.text.slice(start, scanner.lineEnd()).split(/[ \t]#/)[0];
      value = value.slice(value.search(/[^ \t]|$/), value.search(/(?<![ \t])[ \t]*$/));
      refuseLookAlikes(value.slice(0, 1));
    }
    refuseUndecodable(value);
    variables.push([name, value]);
  });
  return variables;
}
