import { folderOf, pathOfUrl, toText } from "../base/mod.ts";

/** How this process was started. */
export interface Invocation {
  /** The name that was typed, before any link was followed. */
  readonly argv0: string;
  readonly args: string[];
  readonly environment: Map<string, string>;
}

/** `scripts/rc` passes this, its own name, the variables that it changed, and `--`. */
const LAUNCHER_MARK = "--rc-launcher";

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
  const environment = new Map<string, string>();
  for (const entry of entries) applyEntry(environment, entry);
  if (Deno.build.standalone) {
    return cached = { argv0: commandLine[0], args: commandLine.slice(1), environment };
  }
  const args = commandLine.slice(commandLine.length - Deno.args.length);
  if (args[0] !== LAUNCHER_MARK) return cached = { argv0: "rc", args, environment };
  const end = args.indexOf("--", 2);
  for (const entry of args.slice(2, end)) applyEntry(environment, entry);
  return cached = { argv0: args[1], args: args.slice(end + 1), environment };
}

/** The words that run this `rc` again. */
export function selfCommand(): string[] {
  if (Deno.build.standalone) return [Deno.execPath().replace(/ \(deleted\)$/, "")];
  return [`${folderOf(folderOf(folderOf(pathOfUrl(import.meta.url))))}/scripts/rc`];
}

function readList(path: string): string[] | undefined {
  try {
    return toText(Deno.readFileSync(path)).split("\0").slice(0, -1);
  } catch {
    return undefined;
  }
}

/** `NAME=value` sets a variable; a bare `NAME` removes it. */
function applyEntry(environment: Map<string, string>, entry: string): void {
  const equals = entry.indexOf("=");
  if (equals < 0) environment.delete(entry);
  else environment.set(entry.slice(0, equals), entry.slice(equals + 1));
}
