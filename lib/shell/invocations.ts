// The programs that a script runs, also through wrappers and inside strings that become code.

import { parseShell, type ShellCommand, type ShellWord } from "./parser.ts";

/** One place where a script runs something. */
export interface Invocation {
  /** Without the quotes around it. */
  readonly program: ShellWord;
  readonly args: readonly ShellWord[];
  /** Another program runs it, so a function of its name would not be found. */
  readonly indirect: boolean;
}

/** Programs that run the rest of their line, and those of their options that take a value. */
const WRAPPERS: ReadonlyMap<string, RegExp> = new Map(Object.entries({
  env: /^-[uPLU]$/,
  exec: /^$/,
  limits: /^-[A-Za-z]*[CUPbcdfklmnopstuvw]$/,
  nice: /^-n$/,
  nohup: /^$/,
  setsid: /^$/,
  sudo: /^-[ug]$/,
}));
/** Those that run the word after `-c` as sh. */
const SHELLS = /^(su|runuser|sh|bash|su_cmd)$/;
/** Variables whose value is run. */
const CODE_VARIABLE = /^\w*(cmd|command|doit)=/i;
const DEEPEST = 5;

/** What these commands run, as far as their text tells. */
export function invocationsIn(commands: readonly ShellCommand[], depth = 0): Invocation[] {
  const inCode = (word: ShellWord | undefined, indirect: boolean): Invocation[] => {
    if (!word || depth > DEEPEST) return [];
    const { text, start } = unquoted(word);
    return invocationsIn(parseShell(text, start).commands, depth + 1)
      .map((found) => ({ ...found, indirect: indirect || found.indirect }));
  };
  return commands.flatMap(({ assignments, words }) => {
    const found = [...assignments, ...words[0]?.text === "local" ? words : []].flatMap(
      ({ text, start }) => {
        const name = CODE_VARIABLE.exec(text)?.[0];
        return name
          ? inCode({ text: text.slice(name.length), start: start + name.length }, true)
          : [];
      },
    );
    for (let at = 0; at < words.length;) {
      const program = unquoted(words[at]), args = words.slice(at + 1);
      found.push({ program, args, indirect: at > 0 });
      const name = program.text.replace(/^.*\/|[${}]/g, ""), takesValue = WRAPPERS.get(name);
      if (name === "eval" && args.length === 1) found.push(...inCode(args[0], false));
      if (SHELLS.test(name)) {
        const flag = args.findLastIndex(({ text }) => /^-\w*c$/.test(text));
        if (flag >= 0) found.push(...inCode(args[flag + 1], true));
      }
      if (!takesValue || found.length > 100) break;
      for (
        at++;
        at < words.length && /^(-|["']?\w+=|"?\$\{?\w*(env|limits))/i.test(words[at].text);
        at++
      ) {
        if (takesValue.test(words[at].text)) at++;
      }
    }
    return found;
  });
}

function unquoted(word: ShellWord): ShellWord {
  const { text, start } = word;
  const isQuoted = text.length > 1 && /^["']/.test(text) && text.at(-1) === text[0];
  return isQuoted ? { text: text.slice(1, -1), start: start + 1 } : word;
}
