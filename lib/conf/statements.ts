import { asRcError, LIMITS, type Location, RcError, showValue } from "../base/mod.ts";
import { isAssignableName, refuseLookAlikes, Scanner } from "../words/mod.ts";
import { refuseUndecodable, type TextFile } from "./files.ts";
import { isNativeName, readShellLine } from "./shell_lines.ts";
import type { Assignment, Source, Statement } from "./syntax.ts";

const INDENT = /[ \t\ufeff]*/y;
const TARGET = /(?:export[ \t]+)?([^\s=]+)[ \t]*=/y;
const SOURCE = /(?:source|\.)[ \t]+(?=[^\s=])/y;

/**
 * Calls `read` at the start of each line that is neither blank nor a comment. It must leave the
 * scanner on the statement's last line. An error goes to `problems`, and reading goes on.
 */
export function eachStatement(
  file: TextFile,
  problems: RcError[],
  read: (scanner: Scanner, at: Location & { line: number }, start: number) => void,
): void {
  if (hasTooManyLines(file.text)) {
    const details = { at: { file: file.path }, fix: "split it up" };
    problems.push(
      new RcError("bad-conf", `the file is over the limit of ${LIMITS.lines} lines`, details),
    );
    return;
  }
  const scanner = new Scanner(file.text);
  const limit = problems.length + LIMITS.problems;
  // After an open quote, the lines that it swallowed are read again. This keeps that linear.
  let mayReread = file.text.length + 200_000;
  for (let line = 1; scanner.at < file.text.length && problems.length < limit && mayReread > 0;) {
    const start = scanner.at;
    let end = scanner.lineEnd();
    scanner.match(INDENT);
    const at = { file: file.path, line, text: file.text.slice(start, end) };
    try {
      if (scanner.at < end && file.text[scanner.at] !== "#") read(scanner, at, start);
      // What looks like the next line would be part of a comment.
      if (/\r[^\r]/.test(file.text.slice(scanner.at, scanner.lineEnd()))) refuseLookAlikes("\r");
      for (; end < scanner.at; line++) end = scanner.lineEnd(end + 1);
    } catch (error) {
      problems.push(asRcError(error).as("bad-conf", at));
      mayReread -= Math.max(0, scanner.at - end);
    }
    scanner.at = end + 1;
    line++;
  }
}

function hasTooManyLines(text: string): boolean {
  if (text.length <= LIMITS.lines) return false;
  let count = 0;
  for (let at = 0; count <= LIMITS.lines && (at = text.indexOf("\n", at) + 1) > 0;) count++;
  return count > LIMITS.lines;
}

/**
 * Parses one rc.conf file. Nothing in it is executed or expanded. With `asScript`, `a=1;b=2` is two
 * assignments, as it is to rc.subr.
 */
export function parseStatements(
  file: TextFile,
  problems: RcError[],
  asScript = false,
): Statement[] {
  const statements: Statement[] = [];
  const functions = new Set<string>();
  eachStatement(file, problems, (scanner, at, start) => {
    const from = scanner.at;
    try {
      const statement = readStatement(scanner, at, start), end = scanner.at;
      const split = asScript && isSeveral(statement) &&
        readShellLine(scanner, from, { ...at, start }, functions);
      if (!split) scanner.at = end;
      statements.push(...split || [statement]);
    } catch (error) {
      const reached = scanner.at;
      const found = readShellLine(scanner, from, { ...at, start }, functions);
      for (const statement of found ?? []) statements.push(statement);
      if (found) return;
      scanner.at = Math.max(scanner.at, reached);
      throw error;
    }
  });
  return statements;
}

/** The assignments among some statements, those inside sh too. */
export function assignmentsIn(statements: readonly Statement[]): Assignment[] {
  return statements.flatMap((at) =>
    at.kind === "shell" ? at.assignments : at.kind === "source" ? [] : at
  )
    .sort((a, b) => a.start - b.start);
}

function isSeveral(statement: Assignment | Source): boolean {
  const bare = statement.value.map((part) =>
    part.kind === "text" && part.quoting === "none" ? part.text : " "
  );
  return statement.kind === "assignment" && !isNativeName(statement.name) &&
    /;\w+=/.test(bare.join(""));
}

function readStatement(
  scanner: Scanner,
  { file, line, text }: Location & { line: number },
  start: number,
): Assignment | Source {
  const name = scanner.match(SOURCE) ? undefined : readTarget(scanner);
  const valueStart = startOfValue(scanner);
  const value = scanner.read("value");
  const valueEnd = scanner.at;
  refuseUndecodable(scanner.text.slice(start, valueEnd));
  expectLineEnd(scanner, valueStart);
  const end = scanner.lineEnd();
  return name === undefined
    ? { kind: "source", file, line, text, start, end, value }
    : { kind: "assignment", file, line, text, start, end, name, value, valueStart, valueEnd };
}

/** Reads `[export] NAME=` and returns the name, or says why the line is not an assignment. */
export function readTarget(scanner: Scanner): string {
  const start = scanner.at;
  const name = scanner.match(TARGET)?.[1];
  if (name !== undefined && name.length > LIMITS.nameLength) {
    throw new RcError("bad-conf", `the name is over the limit of ${LIMITS.nameLength} characters`, {
      fix: "shorten it",
    });
  }
  if (name !== undefined && isAssignableName(name)) return name;
  const line = scanner.text.slice(start, scanner.lineEnd());
  refuseUndecodable(line);
  refuseLookAlikes(line);
  const [message, fix] = /^\[[^\]]*\]\s*([#;]|$)/.test(line)
    ? [
      "found an [ini] section header, but this file has no sections",
      "remove it; name variables SERVICE_KEY",
    ]
    : /^(;|\/\/)/.test(line)
    ? ["found a comment in another language's style", "start comments with #"]
    : name?.endsWith("+")
    ? ["there is no += operator", `write ${name.slice(0, -1)}="\${${name.slice(0, -1)}} more"`]
    : name !== undefined
    ? [`${showValue(name)} is not a variable name`, "use letters, digits and _"]
    : ["this line is not an assignment", 'write NAME="value", or start a comment with #'];
  throw new RcError("bad-conf", message, { fix });
}

/** Throws unless only blanks and a comment follow the value that began at `valueStart`. */
export function expectLineEnd(scanner: Scanner, valueStart: number): void {
  const valueEnd = scanner.at;
  scanner.skipBlanks();
  if (/^[#\n]?$/.test(scanner.text.charAt(scanner.at))) return;
  refuseLookAlikes(scanner.text.slice(scanner.at, scanner.lineEnd()));
  if (scanner.text.slice(valueStart, valueEnd).includes("\n")) {
    throw new RcError("bad-conf", "a quote opened here runs on into a later line's text", {
      fix: "add the closing quote",
    });
  }
  throw new RcError("bad-conf", "the value has more than one word", {
    fix: "put quotes around the whole value",
  });
}

/** Skips blanks after `=`, unless the value is empty. */
function startOfValue(scanner: Scanner): number {
  const afterEquals = scanner.at;
  scanner.skipBlanks();
  if (/^[#\n]?$/.test(scanner.text.charAt(scanner.at))) scanner.at = afterEquals;
  return scanner.at;
}
