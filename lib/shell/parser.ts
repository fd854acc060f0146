// The grammar of POSIX sh, with the empty bodies that FreeBSD's allows. It lists what it meets, and
// builds no tree.

import { attempt, RcError } from "../base/mod.ts";

/** A word as it is written, quotes and all. */
export interface ShellWord {
  readonly text: string;
  readonly start: number;
}

/** A simple command. */
export interface ShellCommand {
  readonly assignments: readonly ShellWord[];
  readonly words: readonly ShellWord[];
  readonly redirected: boolean;
  /** It is inside a compound command or a substitution. */
  readonly nested: boolean;
  readonly inFunction: boolean;
  /** The operators on either side of it, such as `&&`; empty where there is none. */
  readonly before: string;
  readonly after: string;
}

/** What a piece of sh holds. */
export interface ShellSyntax {
  readonly commands: ShellCommand[];
  /** The names of the functions that it defines. */
  readonly functions: string[];
  /** The end of each `then`, `else`, `do` or `{` that no command follows. */
  readonly emptyBodies: number[];
}

interface Token extends ShellWord {
  readonly isWord: boolean;
}

const DEEPEST = 100;
const BLANKS = /(?:[ \t]|\\\n)*(?:#[^\n]*)?/y;
const OPERATOR = /\d*(?:<<[-<]?|>>|[<>]&|<>|>\||[<>])|&&|\|\||;[;&]|[;&|()\n]/y;
const PLAIN = /[^ \t\n;&|()<>\\'"`$]+/y;
const CLOSERS = new Set([
  "then",
  "elif",
  "else",
  "fi",
  "do",
  "done",
  "esac",
  "}",
  ")",
  ";;",
  ";&",
  "",
]);

/** Parses as much of `text` as is well formed. Positions count from `offset`. */
export function parseShell(text: string, offset = 0): ShellSyntax {
  const parser = new ShellParser(text, 0, offset);
  attempt(() => parser.readAll());
  return parser.found;
}

/** Reads sh from a position on, and throws at a syntax error. */
export class ShellParser {
  readonly found: ShellSyntax = { commands: [], functions: [], emptyBodies: [] };
  #next?: Token;
  #previous = "";
  #previousEnd = 0;
  #depth = 0;
  #inFunction = false;
  #hereDocuments: { end: string; stripsTabs: boolean }[] = [];

  constructor(private readonly text: string, public at: number, private readonly offset = 0) {}

  /** Reads to the end of the text. */
  readAll(): void {
    this.#list();
    this.#expect("");
  }

  /** Reads the commands of one line, and of those that they run on into. Stops before the last line feed. */
  readLine(): void {
    do this.#andOr(); while (this.#accept(";", "&") && !this.#sees("\n", ""));
    if (!this.#accept("\n")) return this.#expect("");
    if (this.text[this.at - 1] === "\n") this.at--;
  }

  #list(): boolean {
    let any = false;
    for (this.#skipLineEnds(); !CLOSERS.has(this.#peek().text); this.#skipLineEnds()) {
      any = true;
      this.#andOr();
      if (!this.#accept(";", "&") && !this.#sees("\n")) break;
    }
    return any;
  }

  #andOr(): void {
    do {
      this.#skipLineEnds();
      this.#accept("!");
      this.#command();
    } while (this.#accept("&&", "||", "|"));
  }

  #command(): void {
    const { text } = this.#peek();
    if (!/^(if|while|until|for|case|[{(])$/.test(text)) return this.#simple();
    this.#take();
    this.#inside(() => this.#compound(text));
    while (this.#redirection());
  }

  #compound(opener: string): void {
    if (opener === "(") return this.#list(), this.#expect(")");
    if (opener === "{") return this.#body(), this.#expect("}");
    if (opener === "case") return this.#cases();
    if (opener === "if") {
      do this.#list(), this.#expect("then"), this.#body(); while (this.#accept("elif"));
      if (this.#accept("else")) this.#body();
      return this.#expect("fi");
    }
    if (opener === "for") {
      this.#word();
      this.#skipLineEnds();
      if (this.#accept("in")) { while (this.#peek().isWord) this.#take(); }
      this.#accept(";");
      this.#skipLineEnds();
    } else this.#list();
    this.#expect("do");
    this.#body();
    this.#expect("done");
  }

  #body(): void {
    const start = this.#previousEnd;
    if (!this.#list()) this.found.emptyBodies.push(start);
  }

  #cases(): void {
    this.#word();
    this.#skipLineEnds();
    this.#expect("in");
    for (this.#skipLineEnds(); !this.#sees("esac", ""); this.#skipLineEnds()) {
      this.#accept("(");
      do this.#word(); while (this.#accept("|"));
      this.#expect(")");
      this.#list();
      if (!this.#accept(";;", ";&")) break;
    }
    this.#expect("esac");
  }

  #simple(): void {
    const assignments: ShellWord[] = [], words: ShellWord[] = [];
    const before = /^(&&|\|\|?)$/.test(this.#previous) ? this.#previous : "";
    let redirected = false;
    if (CLOSERS.has(this.#peek().text)) throw this.#unexpected("a command");
    for (;;) {
      if (this.#redirection()) redirected = true;
      else if (!this.#peek().isWord) break;
      else {
        const word = this.#take();
        (words.length === 0 && /^[A-Za-z_]\w*=/.test(word.text) ? assignments : words).push(word);
      }
    }
    if (words.length === 1 && assignments.length === 0 && this.#accept("(")) {
      return this.#function(words[0].text);
    }
    if (assignments.length + words.length === 0 && !redirected) throw this.#unexpected("a command");
    const after = /^(&&?|\|\|?)$/.exec(this.#peek().text)?.[0] ?? "";
    const [nested, inFunction] = [this.#depth > 0, this.#inFunction];
    this.found.commands.push({ assignments, words, redirected, nested, inFunction, before, after });
  }

  #function(name: string): void {
    this.#expect(")");
    this.#skipLineEnds();
    this.found.functions.push(name);
    const outer = this.#inFunction;
    this.#inFunction = true;
    this.#inside(() => this.#command());
    this.#inFunction = outer;
  }

  #redirection(): boolean {
    const { isWord, text } = this.#peek();
    if (isWord || !/[<>]/.test(text)) return false;
    this.#take();
    const end = this.#word().text.replace(/["'\\]/g, "");
    if (/^\d*<<-?$/.test(text)) this.#hereDocuments.push({ end, stripsTabs: text.endsWith("-") });
    return true;
  }

  #inside(read: () => void): void {
    if (++this.#depth > DEEPEST) throw this.#error(`it is nested more than ${DEEPEST} deep`);
    read();
    this.#depth--;
  }

  #skipLineEnds(): void {
    // What follows `&&` is joined to it even on a later line.
    const previous = this.#previous;
    while (this.#accept("\n"));
    this.#previous = previous;
  }

  #sees(...texts: string[]): boolean {
    return texts.includes(this.#peek().text);
  }

  #accept(...texts: string[]): boolean {
    return this.#sees(...texts) && Boolean(this.#take());
  }

  #expect(text: string): void {
    if (!this.#accept(text)) throw this.#unexpected(text || "the line's end");
  }

  #word(): Token {
    if (!this.#peek().isWord) throw this.#unexpected("a word");
    return this.#take();
  }

  #take(): Token {
    const token = this.#peek();
    this.#next = undefined;
    [this.#previous, this.#previousEnd] = [token.text, token.start + token.text.length];
    if (token.text === "\n") this.#skipHereDocuments();
    return token;
  }

  #peek(): Token {
    if (this.#next) return this.#next;
    this.#match(BLANKS);
    const start = this.at, isWord = this.at < this.text.length && !this.#match(OPERATOR);
    if (isWord) { while (this.#match(PLAIN) || this.#special(false)); }
    return this.#next = {
      text: this.text.slice(start, this.at),
      start: start + this.offset,
      isWord,
    };
  }

  /** Reads one escape, quotation or expansion, if one is next. */
  #special(quoted: boolean): boolean {
    if (this.#match(/\\[^]?/y)) return true;
    if (!quoted && this.#match(/'/y)) this.#close(/[^']*'/y, "'");
    else if (this.#match(/"/y)) this.#until('"', /[^"\\`$]+/y, true);
    else if (this.#match(/`/y)) this.#backticks();
    else if (this.#match(/\$\(\(/y)) this.#arithmetic();
    else if (this.#match(/\$\{/y)) {
      this.#until("}", quoted ? /[^}"\\`$]+/y : /[^}'"\\`$]+/y, quoted);
    } else if (this.#match(/\$\(/y)) this.#substitution();
    else return this.#match(/\$/y);
    return true;
  }

  #until(closer: string, plain: RegExp, quoted: boolean): void {
    this.#inside(() => {
      while (this.text[this.at] !== closer) {
        if (!this.#match(plain) && !this.#special(quoted)) {
          throw this.#error(`a ${closer} is missing`);
        }
      }
    });
    this.at++;
  }

  #substitution(): void {
    const outer = [this.#previous, this.#previousEnd] as const;
    this.#previous = "";
    this.#inside(() => (this.#list(), this.#expect(")")));
    [this.#previous, this.#previousEnd] = outer;
  }

  #backticks(): void {
    const start = this.at;
    while (this.#match(/[^`\\]+|\\[^]/y));
    const { commands } = parseShell(this.text.slice(start, this.at), start + this.offset);
    this.#close(/`/y, "`");
    for (const command of commands) {
      this.found.commands.push({ ...command, nested: true, inFunction: this.#inFunction });
    }
  }

  #arithmetic(): void {
    for (let open = 2; open > 0;) {
      this.#close(/[^()]*[()]/y, ")");
      open += this.text[this.at - 1] === "(" ? 1 : -1;
    }
  }

  #skipHereDocuments(): void {
    for (const { end, stripsTabs } of this.#hereDocuments.splice(0)) {
      while (this.at < this.text.length) {
        const start = this.at;
        this.#match(/[^\n]*\n?/y);
        const line = this.text.slice(start, this.at);
        if (line.replace(stripsTabs ? /^\t+|\n$/g : /\n$/, "") === end) break;
      }
    }
  }

  #close(pattern: RegExp, closer: string): void {
    if (this.#match(pattern)) return;
    this.at = this.text.length;
    throw this.#error(`a ${closer} is missing`);
  }

  #match(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  #unexpected(wanted: string): RcError {
    const { text } = this.#peek();
    const found = text === ""
      ? "the end of the file"
      : text === "\n"
      ? "the end of a line"
      : text.slice(0, 40);
    return this.#error(`expected ${wanted}, but found ${found}`);
  }

  #error(cause: string): RcError {
    return new RcError("bad-conf", `this is not well-formed sh: ${cause}`, {
      fix: "complete the statement, or start a comment with #",
    });
  }
}
