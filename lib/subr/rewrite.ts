/** Points a script's FreeBSD paths at private copies. Lines keep their numbers. Pure. */

import { invocationsIn, parseShell } from "../shell/mod.ts";
import { shellQuote } from "../words/mod.ts";

/** Where things are, for one script. */
export interface Places {
  /** The script's real place, for messages and for files beside it. */
  origin: string;
  /** The folder with rc.subr, daemon and service. */
  tools: string;
  /** The folder with the copies of this script and of those that it calls. */
  copies: string;
  /** The names in that folder. */
  copied: ReadonlySet<string>;
  /** False if `tools` is on a file system mounted noexec. */
  executable: boolean;
}

/** The programs of `programs.sh`. */
export const STAND_INS: readonly string[] = ["chgrp", "chown", "install", "limits"];

// A path starts after anything that cannot be part of one, or after the - of ${x:-/path}.
const START = String.raw`(?<=^|[^\w./}-]|[\w:]-)`;
const END = String.raw`(?![\w./-])`;

/** The names of the rc.d scripts that a script in `folder` mentions by their full path. */
export function mentionedScripts(text: string, folder: string): string[] {
  return [...text.matchAll(scriptPaths(folder))].map((match) => match[1]);
}

/** The text of the private copy. */
export function rewriteScript(text: string, places: Places): string {
  const { origin, tools, copies, copied } = places;
  const folder = origin.slice(0, origin.lastIndexOf("/"));
  const setOrigin = `_rc_script=${shellQuote(origin)}`;
  return withSyntaxMended(text, places)
    .replace(
      new RegExp(`${START}/usr/(?:sbin/(chown)|bin/(limits))${END}`, "gm"),
      places.executable ? `${tools}/$1$2` : "$1$2",
    )
    .replace(scriptPaths(folder), (path, name) => copied.has(name) ? `${copies}/${name}` : path)
    .replace(new RegExp(`${START}(?:/usr/local)?/etc/rc\\.subr${END}`, "gm"), `${tools}/rc.subr`)
    .replace(new RegExp(`${START}/usr/sbin/(daemon|service)${END}`, "gm"), `${tools}/$1`)
    .replace(/\b(command=["']?)daemon(?=["'\s])/g, `$1${tools}/daemon`)
    .replace(
      /(\bdirname\s+(?:--\s+)?"?(?:\$\((?:realpath|readlink -f)\s+"?)?)\$(?:0|\{0\})/g,
      "$1$${_rc_script}",
    )
    .replaceAll("${0%/*}", () => "${_rc_script%/*}")
    .replace(
      /^(#!.*\n)?/,
      // A #! line is added where there is none, at the cost of one line's shift.
      (_, shebang?: string) => `${shebang ?? "#!/bin/sh\n"}${setOrigin}; `,
    );
}

/** Fills the empty bodies that only FreeBSD's sh allows, and finds our programs where no function can. */
function withSyntaxMended(text: string, { tools, executable }: Places): string {
  const { commands, functions, emptyBodies } = parseShell(text);
  const edits = emptyBodies.map((start) => ({ start, length: 0, text: " :;" }));
  for (const { program, args, indirect } of executable ? invocationsIn(commands) : []) {
    const [, folder, name] = /^((?:\/usr)?\/s?bin\/)?(\w+)$/.exec(program.text) ?? [];
    const isOurs = STAND_INS.includes(name)
      ? (folder || indirect) &&
        (name === "limits" || args.some(({ text }) => /wheel|\$/.test(text)))
      : indirect && !folder && (name === "daemon" || name === "service") && args.length > 0;
    if (!isOurs || (!folder && functions.includes(name))) continue;
    edits.push({ start: program.start, length: program.text.length, text: `${tools}/${name}` });
  }
  return edits.sort((a, b) => b.start - a.start).reduce(
    (result, { start, length, text }) =>
      result.slice(0, start) + text + result.slice(start + length),
    text,
  );
}

function scriptPaths(folder: string): RegExp {
  const own = folder.replace(/[^\w/]/g, (c) => /[ -~]/.test(c) ? `\\${c}` : c);
  return new RegExp(`${START}(?:${own}|(?:/usr/local)?/etc/rc\\.d)/(\\w[\\w.@+-]*)${END}`, "gm");
}
