import { didYouMean, RcError } from "../lib/base/mod.ts";
import { shellQuote } from "../lib/words/mod.ts";
import { flagsOf, flagWords } from "./support/help.ts";
import { print } from "./support/output.ts";
import { type Call, type Command, COMMANDS } from "./table.ts";

/** The command that prints the services or the variables. */
const listing = (kind: string) => `rc list --${kind} 2>/dev/null`;
const isListed = (completes: Command["completes"]) =>
  completes === "services" || completes === "variables";
const SCRIPTS = new Map([["bash", bash], ["zsh", zsh], ["fish", fish]]);

/** `rc completions`. */
export function run({ operands: [shell] }: Call): number {
  const script = SCRIPTS.get(shell);
  if (!script) {
    throw new RcError("usage", `unknown shell ${shell}`, {
      fix: didYouMean(shell, SCRIPTS.keys()) ?? "use bash, zsh or fish",
    });
  }
  print(script());
  return 0;
}

function bash(): string {
  const branch = (command: Command) => {
    const { name, completes } = command;
    const values = command.flags.filter(({ value }) => value).map((flag) =>
      `        ${flagWords(flag).join("|")}) words=(${flag.choices?.join(" ") ?? ""}) ;;\n`
    );
    const rest = isListed(completes)
      ? `mapfile -t words < <(${listing(completes)})`
      : `words=(${Array.isArray(completes) ? completes.join(" ") : ""})`;
    const operands = command.completesFirst
      ? `if ((COMP_CWORD == 2)); then words=(${command.completesFirst.join(" ")}); else ${rest}; fi`
      : rest;
    return `    ${name})
      case $previous in
${values.join("")}        *) if [[ $current == -* ]]; then words=(${
      flagsOf(command).flatMap(flagWords).join(" ")
    }); else\n          ${operands}; fi ;;
      esac ;;\n`;
  };
  // Not compgen -W: it would expand a service's name as shell text.
  return `_rc() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} word words=()
  if ((COMP_CWORD == 1)); then
    words=(${COMMANDS.map(({ name }) => name).join(" ")} --help --version)
  else case \${COMP_WORDS[1]} in
${COMMANDS.map(branch).join("")}  esac; fi
  COMPREPLY=()
  for word in "\${words[@]}"; do
    if [[ $word == "$current"* ]]; then printf -v word %q "$word"; COMPREPLY+=("$word"); fi
  done
}
complete -o default -F _rc rc
`;
}

function zsh(): string {
  const branch = (command: Command) => {
    const { name, completes } = command;
    const flags = flagsOf(command).flatMap((flag) => {
      const value = flag.value
        ? `:${flag.value}:${flag.choices ? `(${flag.choices.join(" ")})` : "_files"}`
        : "";
      return flagWords(flag).map((word) =>
        `${word}[${flag.about.replace(/[[\]:]/g, "\\$&")}]${value}`
      );
    });
    const operands = Array.isArray(completes)
      ? `(${completes.join(" ")})`
      : isListed(completes)
      ? `_rc_${completes}`
      : "_files";
    const first = command.completesFirst
      ? [`1:argument:(${command.completesFirst.join(" ")})`]
      : [];
    return `    ${name}) _arguments ${
      [...flags, ...first, `*:argument:${operands}`].map(shellQuote).join(" ")
    } ;;\n`;
  };
  return `#compdef rc
${
    ["services", "variables"].map((kind) =>
      `_rc_${kind}() {
  local -a names=(\${(f)"$(${listing(kind)})"})
  compadd -a names
}\n`
    ).join("")
  }_rc() {
  if ((CURRENT == 2)); then
    local -a rc_commands=(
${COMMANDS.map(({ name, summary }) => `      ${shellQuote(`${name}:${summary}`)}\n`).join("")}    )
    _describe command rc_commands
    return
  fi
  shift words
  ((CURRENT--))
  case $words[1] in
${COMMANDS.map(branch).join("")}  esac
}
if [[ $funcstack[1] == _rc ]]; then _rc "$@"; else compdef _rc rc; fi
`;
}

function fish(): string {
  const lines = COMMANDS.flatMap((command) => {
    const { name, summary, completes } = command;
    const within = `complete -c rc -n '__rc_command ${name}'`;
    const flags = flagsOf(command).map((flag) => {
      const words = flagWords(flag).map((word) =>
        word.startsWith("--") ? `-l ${word.slice(2)}` : `-s ${word.slice(1)}`
      );
      const value = flag.choices
        ? ` -x -a ${shellQuote(flag.choices.join(" "))}`
        : flag.value
        ? " -r -F"
        : "";
      return `${within} ${words.join(" ")}${value} -d ${shellQuote(flag.about)}`;
    });
    const operands = completes === undefined ? [] : completes === "files" ? [`${within} -F`] : [
      `${within} -a ${
        shellQuote(isListed(completes) ? `(${listing(completes)})` : completes.join(" "))
      }`,
    ];
    return [
      `complete -c rc -n __fish_use_subcommand -a ${name} -d ${shellQuote(summary)}`,
      ...flags,
      ...operands,
      ...command.completesFirst
        ? [
          `${within} -n __fish_is_nth_token\\ 2 -a ${shellQuote(command.completesFirst.join(" "))}`,
        ]
        : [],
    ];
  });
  return `function __rc_command
    set -l words (commandline -opc)
    test "$words[2]" = $argv[1]
end
complete -c rc -f
${lines.join("\n")}
`;
}
