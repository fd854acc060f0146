import { LIMITS, RcError, showValue } from "../base/mod.ts";
import type { Reference, Tree, Unclosed } from "./tree.ts";

/** Where references get their values. Values are final: they are never scanned for references. */
export interface Variables {
  get(name: string): string | undefined;
  /** Names a variable in a message as the user assigned it. */
  describe?(name: string): string;
  /** Gives what stands for the `word` of `${name:-word}`, where that is used. */
  readonly mapDefault?: (word: Tree, name: string) => Tree;
  /** Shared by expansions that run inside one another, to bound their depth together. */
  readonly depth?: { current: number };
}

/** Expands `tree` into one text. */
export function expandText(tree: Tree, variables: Variables): string {
  let text = "";
  for (const part of tree) {
    if (part.kind === "unclosed") throw unclosed(part);
    if (part.kind !== "reference") text += part.text;
    else {
      const depth = variables.depth ?? { current: 0 };
      try {
        if (++depth.current > LIMITS.referenceDepth) throw tooDeep();
        const chosen = choose(part, variables);
        text += typeof chosen === "string" ? chosen : expandText(chosen, variables);
      } finally {
        depth.current--;
      }
    }
    checkExpandedSize(text.length);
  }
  return text;
}

/**
 * Expands `tree` into text for {@link splitWords}. A reference that stands between quotes of that
 * text stays one piece, byte for byte, and is looked up in `quoted`; any other in `bare`.
 */
export function expandForSplitting(tree: Tree, quoted: Variables, bare: Variables): string {
  let text = "", quote = "";
  const add = (piece: string) => {
    checkExpandedSize((text += piece).length);
    for (let at = 0; at < piece.length; at++) {
      const escapes = quote === '"' || (quote === "" && /["']/.test(piece.charAt(at + 1)));
      if (piece[at] === "\\" && escapes) at++;
      else if (piece[at] === quote) quote = "";
      else if (quote === "" && /["']/.test(piece[at])) quote = piece[at];
    }
  };
  const walk = (tree: Tree) => {
    for (const part of tree) {
      if (part.kind !== "reference") add(expandText([part], bare));
      else if (quote === "") {
        const chosen = choose(part, bare);
        if (typeof chosen === "string") add(chosen);
        else walk(chosen);
      } else {
        const value = expandText([part], quoted);
        add(quote === "'" ? value.replaceAll("'", `'"'"'`) : value.replace(/["\\]/g, "\\$&"));
      }
    }
  };
  walk(tree);
  return text;
}

/** Expands `tree` into the words of a command. */
export function expandWords(tree: Tree, variables: Variables): string[] {
  const words = new Words();
  addWords(words, tree, variables);
  return words.finish();
}

/** Splits final text at white space; quotes inside it group words. `what` names it in errors. */
export function splitWords(text: string, what: string): string[] {
  const words = new Words();
  words.addSplit(text, () => what);
  return words.finish();
}

/** Throws if an expansion has grown past the limit. */
export function checkExpandedSize(size: number): void {
  if (size <= LIMITS.expandedSize) return;
  throw new RcError(
    "unbound",
    `the expansion is over the limit of ${LIMITS.expandedSize} characters`,
    {
      kind: "over-limit",
      fix: "look for variables that repeat one another; pass large data in a file",
    },
  );
}

function addWords(words: Words, tree: Tree, variables: Variables): void {
  for (const part of tree) {
    if (part.kind === "unclosed") throw unclosed(part);
    if (part.kind === "gap") words.endWord();
    else if (part.kind === "text") words.add(part.text);
    else if (part.quoted) words.add(expandText([part], variables));
    else {
      const chosen = choose(part, variables);
      if (typeof chosen !== "string") addWords(words, chosen, variables);
      else words.addSplit(chosen, () => variables.describe?.(part.name) ?? part.name);
    }
  }
}

/** A reference stands for its variable's value or for its own word. */
function choose(reference: Reference, variables: Variables): string | Tree {
  const { name, operator, colon, word } = reference;
  const value = variables.get(name);
  const missing = value === undefined || (colon && value === "");
  if (operator === "+") return missing ? "" : word;
  if (!missing || !operator) return value ?? "";
  if (operator === "-") return variables.mapDefault?.(word, name) ?? word;
  const message = expandText(word, variables);
  const state = value === undefined ? "not set" : "empty";
  throw new RcError("unbound", `${name} is required but ${state}${message && `: ${message}`}`, {
    kind: "unset",
    fix: `set ${variables.describe?.(name) ?? name}`,
  });
}

const PIECE =
  /([ \t\n\r]+)|'([^']*)'|"((?:[^"\\]+(?![^"\\])|\\[^])*)"|\\(["'])|([^ \t\n\r'"\\]+|\\)/y;

class Words {
  #done: string[] = [];
  #current: string | undefined;
  #size = 0;

  add(text: string): void {
    checkExpandedSize(this.#size += text.length);
    this.#current = (this.#current ?? "") + text;
  }

  endWord(): void {
    if (this.#current !== undefined) this.#done.push(this.#current);
    this.#current = undefined;
  }

  /** A backslash stays unless it escapes a quote, so patterns and Windows paths survive. */
  addSplit(text: string, what: () => string): void {
    checkExpandedSize(this.#size += text.length);
    for (let at = 0; at < text.length; at = PIECE.lastIndex) {
      PIECE.lastIndex = at;
      const piece = PIECE.exec(text);
      if (!piece) {
        throw new RcError(
          "unbound",
          `cannot split ${what()} into words: it has a lone ${text[at]}`,
          {
            fix: 'balance or escape the quote, or use the value as one word: "${...}"',
          },
        );
      }
      const [, blanks, single, double, escaped, plain] = piece;
      if (blanks) this.endWord();
      else {
        const literal = single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped ?? plain;
        this.#current = (this.#current ?? "") + literal;
      }
    }
  }

  finish(): string[] {
    this.endWord();
    return this.#done;
  }
}

/** The error for a reference that lacks its closing brace. */
export function unclosed(part: Unclosed): RcError {
  return new RcError("unbound", `the reference ${showValue(part.text)} is never closed`, {
    fix: "add the closing }, or write $$ for a literal dollar",
  });
}

function tooDeep(): RcError {
  return new RcError("unbound", `references go over the limit of ${LIMITS.referenceDepth} deep`, {
    kind: "over-limit",
    fix: "shorten the chain of variables that name one another",
  });
}
