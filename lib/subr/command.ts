/**
 * Runs an unmodified script where /etc/rc.subr and /usr/sbin/daemon do not exist, through a copy
 * in which those paths lead to a private folder. It has to be a real file with the script's own
 * name, because scripts run `$0` again and take their name from it.
 */

import {
  absolute,
  baseName,
  causeOf,
  digest,
  folderOf,
  RcError,
  statIfAny,
  toBytes,
  toLatin1,
} from "../base/mod.ts";
import { invocation } from "../os/self.ts";
import { shellQuote } from "../words/mod.ts";
import {
  ensureFile,
  ensureFolder,
  ensureLink,
  type PrivateFolder,
  privateFolder,
} from "./folder.ts";
import { readPart } from "./parts.ts";
import { mentionedScripts, rewriteScript, STAND_INS } from "./rewrite.ts";
import { subrText } from "./text.ts";

/** What a script needs to know of the rc that runs it. */
export interface ScriptOptions {
  /** Colon-separated rc.conf files; undefined means FreeBSD's. */
  confPath: string | undefined;
  /** The start of a command line that runs this rc. */
  self: string[];
}

/** A command line, and what to add to its environment. */
export interface ScriptCommand {
  argv: string[];
  env: Map<string, string>;
}

interface Script {
  /** The name that it has once links are followed. */
  realName: string;
  /** Lets others read the copy only if they can read the script. */
  mode: number;
  /** One character a byte, so that any encoding survives. */
  text: string;
}

/** The command that runs the script at `path`. Call it before each run: it restores lost copies. */
export function scriptCommand(path: string, args: string[], options: ScriptOptions): ScriptCommand {
  const origin = absolute(path);
  try {
    const folder = privateFolder();
    const tools = writeTools(folder.path, options.self);
    const { copy, text } = writeCopies(folder, tools, origin);
    if (!folder.executable && needsExec(text)) {
      throw new Error(
        `it calls daemon or itself, and ${folder.path} is mounted noexec; ` +
          "set RC_SUBR_DIR to a folder that allows programs",
      );
    }
    return {
      argv: [...interpreter(text), copy, ...args],
      env: confEnvironment(options.confPath),
    };
  } catch (error) {
    throw new RcError("exec", `cannot run ${path}: ${causeOf(error)}`);
  }
}

/** What tells rc.subr the rc.conf path, wherever the script may go. */
export function confEnvironment(confPath = ""): Map<string, string> {
  return new Map([["RC_CONF_PATH", confPath.split(":").filter(Boolean).map(absolute).join(":")]]);
}

function writeTools(root: string, self: string[]): string {
  const rc = self.map(shellQuote).join(" ");
  const pin = Deno.build.standalone ? "" : pinDeno(root);
  const tools = `${root}/tools-${digest(subrText() + pin + rc)}`;
  // Functions, because a PATH entry would outlive the folder in every daemon's environment.
  const library = `${subrText()}
_rc_daemon=${tools}/daemon _rc_service=${tools}/service
export RC_D_PATH="\${RC_D_PATH:-\${_rc_script%/*}}"
daemon() { ${tools}/daemon "$@"; }
service() { ${tools}/service "$@"; }
`;
  ensureFolder(tools);
  ensureFile(`${tools}/rc.subr`, toBytes(library), 0o644);
  ensureFile(`${tools}/daemon`, toBytes(`#!/bin/sh\n${pin}exec ${rc} daemon "$@"\n`), 0o755);
  ensureFile(`${tools}/service`, toBytes(`#!/bin/sh\nexec ${rc} service "$@"\n`), 0o755);
  for (const name of STAND_INS) {
    ensureFile(
      `${tools}/${name}`,
      toBytes(`#!/bin/sh\n${readPart("programs.sh")}${name} "$@"\n`),
      0o755,
    );
  }
  return tools;
}

/** Run from source, Deno caches code under HOME, which scripts point at the service's own folder. */
function pinDeno(root: string): string {
  const { DENO_DIR, XDG_CACHE_HOME, HOME } = Object.fromEntries(invocation().environment);
  const cache = DENO_DIR || `${XDG_CACHE_HOME || (HOME ? `${HOME}/.cache` : root)}/deno`;
  return `export RC_DAEMON_DENO_DIR="\${DENO_DIR-}" DENO_DIR=${shellQuote(cache)}\n`;
}

function writeCopies(
  { path: root, executable }: PrivateFolder,
  tools: string,
  origin: string,
): { copy: string; text: string } {
  const folder = origin.slice(0, origin.lastIndexOf("/"));
  const name = baseName(origin);
  const main = readScript(origin);
  const scripts = new Map([[name, main]]);
  // The loop also visits what it adds.
  for (const script of scripts.values()) {
    for (const other of mentionedScripts(script.text, asBytes(folder))) {
      if (scripts.has(other)) continue;
      const found = other === main.realName ? main : readSibling(`${folder}/${other}`);
      if (found) scripts.set(other, found);
    }
  }
  const contents = [...scripts].flatMap((
    [name, script],
  ) => [name, script.realName, script.mode, script.text]);
  const copies = `${root}/${digest([tools, origin, ...contents].join("\0"))}`;
  const copied = new Set(scripts.keys());
  ensureFolder(copies);
  for (const [name, script] of scripts) {
    const places = { origin: asBytes(`${folder}/${name}`), tools, copies, copied, executable };
    const bytes = Uint8Array.from(rewriteScript(script.text, places), (c) => c.charCodeAt(0));
    if (script.realName === name) {
      ensureFile(`${copies}/${name}`, bytes, script.mode);
    } else {
      // A link stays a link, for scripts that ask what it points to.
      ensureFolder(`${copies}/.${name}`);
      ensureFile(`${copies}/.${name}/${script.realName}`, bytes, script.mode);
      ensureLink(`${copies}/${name}`, `.${name}/${script.realName}`);
    }
  }
  return { copy: `${copies}/${name}`, text: main.text };
}

function readScript(path: string): Script {
  const text = toLatin1(Deno.readFileSync(path))
    .replace(/^\xef\xbb\xbf/, "")
    .replaceAll("\r\n", "\n")
    .replace(/^#![ \t]*\/usr\/local(\/bin\/\w+)/, (line, elsewhere: string) => {
      // FreeBSD keeps bash under /usr/local.
      return statIfAny(`/usr/local${elsewhere}`) ? line : `#!${elsewhere}`;
    });
  const real = Deno.realPathSync(path);
  return { realName: baseName(real), mode: isPublic(real) ? 0o755 : 0o700, text };
}

function isPublic(file: string): boolean {
  for (let path = file; path !== "/"; path = folderOf(path)) {
    if (!(Deno.statSync(path).mode! & (path === file ? 0o004 : 0o001))) return false;
  }
  return true;
}

function readSibling(path: string): Script | undefined {
  try {
    const script = readScript(path);
    return script.text.includes("/etc/rc.subr") ? script : undefined;
  } catch {
    return undefined;
  }
}

/** The #! line as the kernel would split it. Naming it lets the copy run from a noexec mount. */
function interpreter(text: string): string[] {
  const [, program = "/bin/sh", argument] = /^#![ \t]*(\/\S+)[ \t]*(.*?)[ \t]*\n/.exec(text) ?? [];
  if (!statIfAny(program)) {
    throw new Error(`its first line names ${program}, which is not installed`);
  }
  return argument ? [program, argument] : [program];
}

function needsExec(text: string): boolean {
  return /^[^#\n]*(\/usr\/sbin\/daemon|(\$0|\$\{0\}|\/rc\.d\/[\w.-]+)"? +"?[$\w])/m.test(text);
}

/** A path as it would be spelt in a script's `text`. */
function asBytes(path: string): string {
  return toLatin1(toBytes(path));
}
