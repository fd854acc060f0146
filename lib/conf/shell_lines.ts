// Lines of rc.conf that are sh rather than one assignment. Their plain parts are read, and the rest
// is left to rc.subr scripts.

import { attempt, folderOf, LIMITS, RcError, statIfAny, within } from "../base/mod.ts";
import { type ShellCommand, ShellParser, type ShellWord } from "../shell/parser.ts";
import { Scanner } from "../words/mod.ts";
import { readTextFile, refuseUndecodable } from "./files.ts";
import type { Assignment, ShellCode, Span, Statement } from "./syntax.ts";

/** What it makes sense to find alone on a line. Any other first word is taken for a slip. */
const BUILT_IN =
  /^(:|true|false|echo|printf|eval|unset|setvar|readonly|umask|ulimit|trap|return|source_rc_confs)$/;

/** Whether a name is in rc's own style, which ends in capitals. `conf.awk` draws the same line. */
export function isNativeName(name: string): boolean {
  return /(^|_)[A-Z][A-Z0-9]*(_\d*)*$/.test(name);
}

/**
 * Reads the sh statement at `from`, and moves the scanner to its end. Returns nothing if it looks
 * like a mistyped assignment rather than like sh.
 */
export function readShellLine(
  scanner: Scanner,
  from: number,
  at: Omit<Span, "end">,
  functions: Set<string>,
): Statement[] | undefined {
  const parser = new ShellParser(scanner.text, from);
  const error = attempt(() => parser.readLine());
  scanner.at = parser.at;
  const firstLine = scanner.text.slice(from, scanner.lineEnd(from));
  if (error instanceof RcError) {
    if (/^((if|for|while|until|case)\s|\w+\s*\(\))/.test(firstLine)) throw error;
    return undefined;
  }
  const { commands } = parser.found;
  for (const name of parser.found.functions) functions.add(name);
  if (looksMistyped(firstLine, commands.filter(({ nested }) => !nested), functions)) {
    return undefined;
  }

  const placeOf = placesIn(scanner, at);
  const code: ShellCode = {
    kind: "shell",
    ...at,
    end: parser.at,
    assignments: [],
    names: [],
    sources: [],
  };
  const statements: Statement[] = [];
  for (const command of commands.toSorted((a, b) => startOf(a) - startOf(b))) {
    const [program, ...args] = command.words;
    for (const { text } of [...command.assignments, ...command.words]) refuseUndecodable(text);
    const isPlain = !command.nested && command.before + command.after === "";
    if (/^(source|\.)$/.test(program?.text) && args.length > 0) {
      const value = isPlain ? valueOf(args[0].text) : undefined;
      if (isPlain && !value && !runsCommand(args[0].text)) return undefined;
      if (value) statements.push({ kind: "source", ...placeOf(args[0]), value });
      else if (!command.inFunction) code.sources.push(args[0].text);
    }
    const words = program?.text === "export" ? args : program ? [] : command.assignments;
    for (const word of words) {
      const name = /^\w+(?==)/.exec(word.text)?.[0];
      if (name === undefined) continue;
      if (name.length > LIMITS.nameLength) return undefined;
      const text = word.text.slice(name.length + 1), value = valueOf(text);
      if (isPlain && !value && !runsCommand(text)) return undefined;
      const place = placeOf(word);
      const assignment: Assignment = {
        kind: "assignment",
        ...place,
        name,
        value: value ?? [{ kind: "text", text, quoting: "single" }],
        valueStart: place.start + name.length + 1,
        valueEnd: place.end,
        // sh refuses a branch or a list with nothing in it, and a bare export prints.
        leftWhenRemoved: program ? name : words.length > 1 ? "" : ":",
      };
      if (isPlain && value) statements.push(assignment);
      else code.assignments.push(assignment), code.names.push(name);
    }
    if (program && program.text !== "export") code.names.push(...namesChangedBy(program, args));
  }
  return [...statements, code];
}

/** Warnings of sh that may set a variable which `matters` to native services, and which rc misses. */
export function hiddenBy(
  code: readonly ShellCode[],
  matters: (name: string) => boolean = isNativeName,
): RcError[] {
  return code.flatMap((at) => {
    const inFiles = at.sources.flatMap((source) => namesInFile(source, at.file));
    const names = [...new Set([...at.names, ...inFiles])].filter(matters);
    const unknown = at.sources.find((source) => /[$`]/.test(source));
    if (names.length === 0 && unknown === undefined) return [];
    const what = names.length > 0 ? names.slice(0, 5).join(", ") : `what ${unknown} sets`;
    return new RcError(
      "bad-conf",
      `only rc.subr scripts run this sh, so native services do not see ${what}`,
      {
        at,
        fix: 'for them, write a plain NAME="value" or source FILE on a line of its own',
      },
    );
  });
}

/** A forgotten quote or `#` often leaves well-formed sh, which would run one of its words. */
function looksMistyped(
  line: string,
  commands: readonly ShellCommand[],
  functions: ReadonlySet<string>,
): boolean {
  let inCondition = false;
  const isComment = line.startsWith("(") && !/&&|\|\|/.test(line);
  return isComment || commands.some(({ assignments, words, redirected, before, after }, index) => {
    // In TEST && COMMAND, either may be anything. A list that starts with an assignment is a value.
    if (before === "" || index === 0) {
      inCondition = assignments.length === 0 && before + after !== "" &&
        /&&|\|\|/.test(
          before +
            (commands.slice(index, index + 20).find(({ after }) => after !== "|")?.after ?? ""),
        );
    }
    if (inCondition) return false;
    const [program, ...args] = words.map(({ text }) => text);
    if (program === undefined) {
      // As in web_RC_ENV=A=1 B=2, or web_FLAGS=--define a=1.
      const [, name = ""] = /^(\w+)=(\w+=|-)/.exec(assignments[0]?.text) ?? [];
      return redirected || (assignments.length > 1 && isNativeName(name));
    }
    if (assignments.length > 0) return true;
    if (program === "export") {
      return args.length === 0 || !args.every((arg) => /^[A-Za-z_]\w*(=|$)/.test(arg));
    }
    if (program === "set") return !/^[-+]/.test(args[0]);
    if (program === "source" || program === ".") return args.length !== 1;
    return !BUILT_IN.test(program) && !functions.has(program);
  });
}

/** A word as rc reads it; nothing if it runs a command, or if rc cannot. */
function valueOf(text: string): Assignment["value"] | undefined {
  if (runsCommand(text)) return undefined;
  const scanner = new Scanner(text), value = attempt(() => scanner.read("value"));
  return scanner.at === text.length && !(value instanceof RcError) ? value : undefined;
}

function runsCommand(word: string): boolean {
  return /`|\$\((?!\w+\))/.test(word.replace(/^'[^']*'$|\\[^]/g, ""));
}

function namesChangedBy(program: ShellWord, args: readonly ShellWord[]): string[] {
  const texts = args.map(({ text }) => text);
  if (program.text === "unset") return texts;
  if (program.text === "setvar") return texts.slice(0, 1);
  const pattern = /^(eval|readonly)$/.test(program.text) ? /(?<!\w)(\w+):?=/g : /\$\{(\w+):?=/g;
  return [...texts.join(" ").matchAll(pattern)].map(([, name]) => name);
}

function namesInFile(word: string, from: string): string[] {
  const name = word.replace(/["']/g, "");
  const path = [within(folderOf(from), name), name].find((path) => statIfAny(path));
  const file = path === undefined ? undefined : attempt(() => readTextFile(path));
  if (!file || file instanceof RcError) return [];
  return [...file.text.matchAll(/^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=/gm)].map(([, name]) => name);
}

function startOf({ assignments, words }: ShellCommand): number {
  return (assignments[0] ?? words[0])?.start ?? 0;
}

/** Gives the places of words, which must come in order. */
function placesIn(scanner: Scanner, at: Omit<Span, "end">): (word: ShellWord) => Span {
  let { line, start: lineStart } = at, lineEnd = scanner.lineEnd(lineStart);
  return ({ start, text }) => {
    for (; lineEnd < start; line++) lineEnd = scanner.lineEnd(lineStart = lineEnd + 1);
    return {
      file: at.file,
      line,
      text: scanner.text.slice(lineStart, lineEnd),
      start,
      end: start + text.length,
    };
  };
}
