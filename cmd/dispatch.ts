import { baseName, causeOf, didYouMean, printable, RcError } from "../lib/base/mod.ts";
import { importLater } from "../lib/lazy.ts";
import { invocation } from "../lib/os/self.ts";
import { parseFlags } from "./support/flags.ts";
import { commandHelp, overview } from "./support/help.ts";
import { print, report } from "./support/output.ts";
import { type Call, type Command, COMMANDS, FULL_VERSION } from "./table.ts";

/** What other supervisors' commands are called here. */
const OTHER_WORDS = new Map(Object.entries({
  "daemon-reload": "use rc reload",
  "down": "use rc stop NAME, or rc shutdown",
  "journal": "use rc logs",
  "kill": "use rc signal SIG NAME, or rc stop NAME",
  "log": "use rc logs",
  "ls": "use rc status, or rc list",
  "ps": "use rc status, or rc status --long",
  "quit": "use rc shutdown",
  "reread": "use rc reload --dry-run",
  "run": "use rc exec NAME COMMAND, or rc invoke NAME",
  "scale": "use rc set NAME_RC_INSTANCES=3, then rc reload",
  "show": "use rc status --long NAME, or rc explain NAME",
  "tail": "use rc logs -f NAME",
  "up": "use rc supervise, or rc start NAME",
  "update": "use rc reload",
}));

/** Runs the command that the executable's name or the first word picks. Returns the exit status. */
export async function dispatch(): Promise<number> {
  const { argv0, args } = invocation();
  const calledAs = baseName(argv0);
  let command = COMMANDS.find(({ links }) => links?.includes(calledAs));
  try {
    if (command) return await runCommand(command, calledAs, args);
    const [first, ...rest] = args;
    if (/^(--?version|-V|version)$/.test(first)) return printVersion();
    if (first === undefined || /^(--?help|-h|help)$/.test(first)) {
      printHelp(rest.length > 0 ? findCommand(rest[0]) : undefined);
      return first === undefined ? 2 : 0;
    }
    return await runCommand(command = findCommand(first), calledAs, rest);
  } catch (error) {
    if (!(error instanceof RcError)) {
      report(new RcError("failure", causeOf(error)));
      return 1;
    }
    report(error);
    return error.fault === "usage" ? command?.usageStatus ?? 2 : 1;
  }
}

/** The command of this name, or a usage error. */
export function findCommand(name: string): Command {
  const command = COMMANDS.find((command) => command.name === name);
  if (command) return command;
  const fix = OTHER_WORDS.get(name) ??
    didYouMean(name, [...COMMANDS.map(({ name }) => name), "--help", "--version"]);
  throw new RcError(
    "usage",
    `unknown ${name.startsWith("-") ? "flag" : "command"} ${printable(name)}`,
    {
      fix: fix ?? "rc --help lists the commands; flags follow the command",
    },
  );
}

/** Loads a command and runs it. */
export async function runParsed(name: string, call: Call): Promise<number> {
  return await (await importLater(`../cmd/${name}.ts`)).run(call);
}

async function runCommand(command: Command, calledAs: string, args: string[]): Promise<number> {
  const { flags, operands } = parseFlags(command, args);
  if (flags.has("version")) return printVersion();
  if (!flags.has("help")) return await runParsed(command.name, { calledAs, flags, operands });
  printHelp(command);
  return 0;
}

function printVersion(): number {
  print(`${FULL_VERSION}\n`);
  return 0;
}

function printHelp(command: Command | undefined): void {
  print(command ? commandHelp(command) : overview());
}
