// Which parts of a launch are secret. The launch is expanded once more, with marks around every
// secret value, so a secret is found wherever references take it, and nowhere else.

import { attempt, RcError } from "../base/mod.ts";
import type { Scope } from "../conf/mod.ts";
import {
  type Command,
  commandOf,
  commandProgram,
  type Draft,
  holdsSecret,
  type HookVariables,
  isSecretArgument,
  looksSecret,
  SETTINGS,
  SHORTEST_SEARCHED,
  stubVariables,
  wrapperOf,
} from "../launch/mod.ts";
import { prefixOf, splitWords, type Tree } from "../words/mod.ts";

/** A word of a command, in pieces that are secret or not. */
export type Word = readonly { readonly text: string; readonly secret: boolean }[];

/** Halves of surrogate pairs, which no decoded text holds alone. */
const [OPEN, CLOSE] = ["\udbfe", "\udbff"];
const MARKS = /([\udbfe\udbff])(?![\udc00-\udfff])/;
const SETTING_NAMES = new Set(Object.values(SETTINGS).map(({ variable }) => variable));
/** kustomize refuses or changes these characters, so they travel in the Secret, as base64. */
const FRAGILE = /[\x7f-\x9f\u2028\u2029\ufffe\uffff]/;

/** A word's whole text. */
export function textOf(word: Word): string {
  return word.map(({ text }) => text).join("");
}

/** The command of an rcscript service, behind its wrapper, as `scope` expands it. */
export function argvOf({ launch, stub }: Draft, scope: Scope, problems: RcError[]): string[] {
  const variables = stubVariables(prefixOf(launch.name), scope);
  return [...wrapperOf(scope, problems), ...commandOf(stub.template!, variables, [], problems)];
}

/** Knows the secrets of one service. */
export class Secrecy {
  /** The variables of its environment that come from files, or were made of secrets. */
  readonly #tainted: Set<string>;
  /** Secrets that may have been copied into other variables as plain text. */
  readonly #spelt: string[] = [];
  readonly #marked: Scope;

  constructor(private readonly draft: Draft, fromFiles: Iterable<string>) {
    this.#tainted = new Set(fromFiles);
    const marked = () =>
      draft.scope.mapped((value, name, from) => {
        const secret = from.scope === "environment" && this.#tainted.has(from.name) ||
          !SETTING_NAMES.has(name) && looksSecret(name, value);
        return secret && value !== "" ? OPEN + value + CLOSE : value;
      }, markDefault);
    const { env } = draft.launch.settings;
    const assigned = env.length === 0
      ? []
      : attempt(() => splitWords(marked().getForSplitting("RC_ENV")!, "RC_ENV"));
    const words = assigned instanceof RcError ? [] : inPieces(assigned);
    for (const [index, text] of env.entries()) {
      const secret = words.length !== env.length || words[index].some(({ secret }) => secret);
      if (secret) this.#tainted.add(text.split("=", 1)[0]);
    }
    this.#marked = marked();
    for (const [name, value] of draft.launch.env) {
      const isLong = value.length >= SHORTEST_SEARCHED;
      if (isLong && looksSecret(this.#shortNameOf(name) ?? name, value)) this.#spelt.push(value);
    }
  }

  /** The service's own command. */
  command(): Word[] {
    const { draft } = this;
    return this.#words(argvOf(draft, draft.scope, []), argvOf(draft, this.#marked, []));
  }

  /** The `exec:` command of the setting `variable`. */
  hook(variable: string, command: Command, values?: HookVariables): Word[] {
    const filledIn = (argv: string[]) =>
      commandProgram(this.draft.launch, { ...command, argv }, values).argv;
    const marked = attempt(() =>
      splitWords(this.#marked.getForSplitting(variable)!.replace("exec:", ""), variable)
    );
    return this.#words(filledIn(command.argv), marked instanceof RcError ? [] : filledIn(marked));
  }

  /** Whether the path at the end of the URL in the setting `variable` has a secret. */
  isSecretPath(variable: string, path: string): boolean {
    const marked = attempt(() => this.#marked.get(variable)!.replace(/#.*/s, ""));
    const last = marked instanceof RcError ? undefined : inPieces([marked])[0]?.at(-1);
    return holdsSecret(path) ||
      !(path === "/" || (last?.secret === false && last.text.includes(path.slice(1))));
  }

  /** Whether a variable of the environment is secret. Ask once all commands have been seen. */
  isSecret(name: string, value: string): boolean {
    const short = this.#shortNameOf(name);
    return this.#tainted.has(name) || holdsSecret(value) || FRAGILE.test(value) ||
      (short ? attempt(() => this.#marked.get(short)) !== value : looksSecret(name, value)) ||
      this.#spelt.some((text) =>
        text.length < SHORTEST_SEARCHED ? value === text : value.includes(text)
      );
  }

  /** What the stub calls a variable. The prefix says nothing: the service may be called auth. */
  #shortNameOf(name: string): string | undefined {
    const { launch } = this.draft, prefix = `${prefixOf(launch.name)}_`;
    const short = name.slice(prefix.length);
    return name.startsWith(prefix) && launch.variables.includes(short) ? short : undefined;
  }

  #words(plain: readonly string[], marked: readonly string[]): Word[] {
    const words = inPieces(marked);
    const agree = words.length === plain.length &&
      words.every((word, index) => textOf(word) === plain[index]);
    // A mark can upset the quotes around it. The value must be right, so then all of it is hidden.
    if (!agree) return plain.map((text) => text === "" ? [] : [{ text, secret: true }]);
    return words.map((word, index) => {
      const open = textOf(word.filter(({ secret }) => !secret)), text = plain[index];
      const hides = holdsSecret(open) || FRAGILE.test(open) ||
        isSecretArgument(plain[index - 1], text);
      if (!hides || open === "") return word;
      const flag = /^--?[\w-]+=/.exec(word[0].secret ? "" : word[0].text)?.[0] ?? "";
      this.#spelt.push(text.slice(flag.length));
      return [{ text: flag, secret: false }, { text: text.slice(flag.length), secret: true }];
    });
  }
}

function markDefault(word: Tree, name: string): Tree {
  const mark = (text: string) => ({ kind: "text", text, quoting: "none" } as const);
  return word.length > 0 && looksSecret(name, "x") ? [mark(OPEN), ...word, mark(CLOSE)] : word;
}

/** A secret may have been split, and so open in one word and close in a later one. */
function inPieces(marked: readonly string[]): Word[] {
  let depth = 0;
  return marked.flatMap((word) => {
    const all = [{ text: "", secret: depth > 0 }];
    for (const text of word.split(MARKS)) {
      if (text === OPEN ? depth++ === 0 : text === CLOSE && --depth === 0) {
        all.push({ text: "", secret: depth > 0 });
      } else if (text !== OPEN && text !== CLOSE) all.at(-1)!.text += text;
    }
    const pieces = all.filter(({ text }) => text !== "");
    // Blanks at the edge of a secret leave its mark as a word.
    return pieces.length === 0 && word !== "" ? [] : [pieces];
  });
}
