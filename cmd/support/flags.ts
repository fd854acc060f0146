// Not node:util's parseArgs: it has no -long flags, which rc_conf's users write, and loading it
// would add a third to the start-up time.

import { didYouMean, parseDuration, RcError, showValue } from "../../lib/base/mod.ts";
import type { Call, Command, Flag } from "../table.ts";

/** The flags that every command has. */
export const COMMON_FLAGS: readonly Flag[] = [
  { name: "help", short: "h", about: "show this help" },
  { name: "version", about: "show the version" },
];

/** Splits a command's arguments into flags and operands, or throws a usage error. */
export function parseFlags(command: Command, args: readonly string[]): Omit<Call, "calledAs"> {
  const flags = new Map<string, string>();
  if (command.parsing === "own") {
    if (args[0] === "--help" || args[0] === "--version") flags.set(args[0].slice(2), "");
    return { flags, operands: [...args] };
  }
  const known = [...command.flags, ...COMMON_FLAGS];
  const usage = (message: string, fix = `see rc ${command.name} --help`) =>
    new RcError("usage", message, { fix });
  const operands: string[] = [];
  const rest = args.toReversed();
  for (let open = true, word; (word = rest.pop()) !== undefined;) {
    if (open && word === "--") open = false;
    else if (!open || !/^-./.test(word)) {
      operands.push(word);
      if (command.parsing === "leading") open = false;
    } else {
      let [, name, value] = /^--?([^=]*)(?:=(.*))?$/s.exec(word)! as (string | undefined)[];
      let flag = known.find((flag) => flag.name === name || flag.short === name);
      if (!flag && (flag = known.find(({ short }) => short === word[1]))) {
        // -n20, or -fn 20.
        if (flag.value) value = word.slice(2);
        else if (known.some(({ short }) => short === word[2])) rest.push(`-${word.slice(2)}`);
        else flag = undefined;
      }
      if (!flag) {
        throw usage(
          `unknown flag ${word}`,
          didYouMean(`--${name}`, known.map(({ name }) => `--${name}`)),
        );
      }
      if (!flag.value && value !== undefined) throw usage(`--${flag.name} takes no value`);
      value ??= flag.value ? rest.pop() : "";
      if (value === undefined) throw usage(`--${flag.name} needs a ${flag.value}`);
      if (flag.choices && !flag.choices.includes(value)) {
        throw usage(
          `--${flag.name} cannot be ${showValue(value)}`,
          `use ${flag.choices.join(", ")}`,
        );
      }
      const earlier = flag.repeats ? flags.get(flag.name) : undefined;
      flags.set(flag.name, earlier === undefined ? value : `${earlier}\0${value}`);
    }
  }
  const [least, most] = command.count;
  if (flags.has("help") || flags.has("version")) return { flags, operands };
  if (operands.length < least) {
    throw usage(`${command.name} needs ${command.operands}`, `for example: ${command.example}`);
  }
  if (operands.length > most) throw usage(`unexpected argument ${showValue(operands[most])}`);
  return { flags, operands };
}

/** The value of a flag that takes a duration, in milliseconds, or a usage error. */
export function durationFlag({ flags }: Call, name: string): number | undefined {
  const text = flags.get(name);
  const milliseconds = text === undefined ? undefined : parseDuration(text);
  if (text === undefined || milliseconds !== undefined) return milliseconds;
  throw new RcError("usage", `--${name} cannot be ${showValue(text)}`, {
    fix: "use a duration such as 500ms, 10s or 2m",
  });
}
