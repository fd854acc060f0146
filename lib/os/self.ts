import { folderOf, pathOfUrl, toText } from "../base/mod.ts";

/** How this process was started. */
export interface Invocation {
  /** The name that was typed, before any link was followed. */
  readonly argv0: string;
  readonly args: string[];
  readonly environment: Map<string, string>;
}

/** `scripts/rc` passes this, its own name, perhaps `deleted-folder`, and `--`. */
const LAUNCHER_MARK = "--rc-launcher";
/** It puts this before the names of variables that Deno must not see, and sets two of its own. */
const HIDDEN = "RC__HIDDEN_";
const SET_BY_LAUNCHER = ["DENO_NO_UPDATE_CHECK", "DENO_DISABLE_NODE_SHIM"];

let cached: Invocation | undefined;

/**
 * The arguments and environment as the caller gave them. They come from /proc because Deno drops
 * or replaces bytes that are not UTF-8, and adds to PATH.
 */
export function invocation(): Invocation {
  if (cached) return cached;
  const commandLine = readList("/proc/self/cmdline") ?? ["rc", ...Deno.args];
  const entries = readList("/proc/self/environ") ??
    Object.entries(Deno.env.toObject()).map((entry) => entry.join("="));
  const environment = new Map(
    entries.filter((entry) => entry.includes("=")).map((entry) =>
      entry.split(/=(.*)/s, 2) as [string, string]
    ),
  );
  if (Deno.build.standalone) {
    return cached = { argv0: commandLine[0], args: commandLine.slice(1), environment };
  }
  const args = commandLine.slice(commandLine.length - Deno.args.length);
  if (args[0] !== LAUNCHER_MARK) return cached = { argv0: "rc", args, environment };
  const end = args.indexOf("--", 2);
  if (args.slice(2, end).includes("deleted-folder")) Deno.chdir("/proc/self/fd/9");
  for (const name of SET_BY_LAUNCHER) environment.delete(name);
  for (const [name, value] of [...environment]) {
    if (name.startsWith(HIDDEN) && environment.delete(name)) {
      environment.set(name.slice(HIDDEN.length), value);
    }
  }
  return cached = { argv0: args[1], args: args.slice(end + 1), environment };
}

/** The words that run this `rc` again. */
export function selfCommand(): string[] {
  if (Deno.build.standalone) return [Deno.execPath().replace(/ \(deleted\)$/, "")];
  return [`${folderOf(folderOf(folderOf(pathOfUrl(import.meta.url))))}/scripts/rc`];
}

/** What an exec needs to start this very program again, with no launcher between, and other arguments. */
export function directCommand(): { path: string; argv: string[]; env: string[] } {
  const commandLine = readList("/proc/self/cmdline")!;
  const argv = commandLine.slice(0, commandLine.length - invocation().args.length);
  return { path: Deno.execPath(), argv, env: readList("/proc/self/environ")! };
}

function readList(path: string): string[] | undefined {
  try {
    return toText(Deno.readFileSync(path)).split("\0").slice(0, -1);
  } catch {
    return undefined;
  }
}
