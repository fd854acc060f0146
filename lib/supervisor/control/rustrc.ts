import { printable, RcError, showValue } from "../../base/mod.ts";
import { splitWords } from "../../words/mod.ts";
import type { Controls } from "./controls.ts";

const OPTIONS = new Map([
  ["l", "list"],
  ["e", "enabled"],
  ["r", "reload"],
  ["s", "start"],
  ["R", "restart"],
  ["S", "stop"],
]);
const USAGE = "use services -l, -e, -r, -s NAME, -S NAME or -R NAME";

/** Answers a line of rustrc's protocol. Throws for one that is not part of it. */
export async function answerRustrc(
  line: string,
  { queries, operator, reloads }: Controls,
): Promise<string> {
  const { options, patterns } = parse(line);
  const lines: string[][] = [];
  if (options.has("list")) lines.push(queries.select(patterns).names);
  if (options.has("enabled")) {
    lines.push(queries.select(patterns).names.filter((name) => queries.isEnabled(name)));
  }
  if (options.has("reload")) await reloads.reload(false);
  for (const command of ["start", "restart", "stop"] as const) {
    if (!options.has(command)) continue;
    if (patterns.length === 0) {
      throw new RcError("usage", `--${command} needs the name of a service`);
    }
    const results = await operator.command(command, patterns);
    const rank = new Map(patterns.map((pattern, index) => [pattern, index]));
    results.sort((a, b) => (rank.get(a.name) ?? rank.size) - (rank.get(b.name) ?? rank.size));
    lines.push(
      results.map(({ name, error }) =>
        `${name}: ${error === undefined ? "success" : `error: ${error}`}`
      ),
    );
  }
  return lines.flat().map((text) => `${printable(text)}\n`).join("");
}

function parse(line: string): { options: Set<string>; patterns: string[] } {
  const [command = "", ...words] = splitWords(line, "the request");
  if (command !== "services") {
    throw new RcError("usage", `unknown command ${showValue(command)}`, { fix: USAGE });
  }
  const options = new Set<string>();
  let at = 0;
  for (; words[at]?.startsWith("-") && words[at] !== "--"; at++) {
    const word = words[at];
    for (
      const option of word.startsWith("--")
        ? [word.slice(2)]
        : [...word.slice(1)].map((letter) => OPTIONS.get(letter))
    ) {
      if (option && [...OPTIONS.values()].includes(option)) options.add(option);
      else throw new RcError("usage", `unknown option ${showValue(word)}`, { fix: USAGE });
    }
  }
  if (options.size === 0) throw new RcError("usage", "services needs an option", { fix: USAGE });
  return { options, patterns: words.slice(words[at] === "--" ? at + 1 : at) };
}
