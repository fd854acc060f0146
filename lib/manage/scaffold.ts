import {
  attempt,
  causeOf,
  folderOf,
  RcError,
  showValue,
  statIfAny,
  toBytes,
  within,
} from "../base/mod.ts";
import { editConf } from "../conf/edit/mod.ts";
import { Configuration, missingFiles, refuseUndecodable } from "../conf/mod.ts";
import type { Paths } from "../launch/mod.ts";
import { isIgnoredName, StubFolders } from "../stubs/mod.ts";
import { isAssignableName, prefixOf, quoteWord } from "../words/mod.ts";

/** A service to write a stub for. */
export interface Starter {
  readonly name: string;
  readonly command: readonly string[];
}

const SAMPLE_COMMAND = `sh -c 'while echo "$1"; do sleep 5; done' sh "\${GREETING:-Hello}"`;

const NEW_SET_UP =
  `# A stop signal goes to the main process alone, which can then wind its workers down.
RC_KILL="mixed"
`;

/**
 * Writes a stub and enables it, in a new rc.conf if there is none. Without `starter`, it is a
 * sample. Returns a line for each thing done. If the stub's name is taken, nothing changes.
 */
export function scaffold({ confPath, stubPath }: Paths, starter?: Starter): string[] {
  const name = starter?.name ?? "hello";
  if (
    !isAssignableName(name) || isIgnoredName(name) ||
    /^(VALUES|FILTER|RC)_/.test(`${prefixOf(name)}_`)
  ) {
    throw new RcError("usage", `${showValue(name)} cannot name a service`, {
      fix: "use letters, digits, - and _, and do not start with VALUES, FILTER or RC",
    });
  }
  const conf = Configuration.load(confPath);
  const isNew = missingFiles(conf.layers) !== undefined;
  const folders = new StubFolders(stubPath);
  const isTwin = (other: string) => prefixOf(other) === prefixOf(name);
  const taken = folders.files(folders.fileNames().find(isTwin) ?? name)[0]?.path ??
    [...conf.aliases].find(([alias]) => isTwin(alias))?.[1].at.name ??
    (starter || isNew ? undefined : confPath);
  if (taken) {
    throw new RcError("failure", `${taken} already exists, and is left as it is`, {
      fix: "add another service with rc init NAME -- COMMAND",
    });
  }
  const command = starter?.command.map(asStubWord).join(" ") ?? SAMPLE_COMMAND;
  refuseUndecodable(command);
  const stub = within(stubPath.split(":").find(Boolean) ?? "rc.d", name);
  const variable = `${prefixOf(name)}_ENABLED`;
  createFile(stub, stubText(name, command), 0o755);
  const done = attempt(() => {
    const at = conf.layers.assignments.get(variable);
    if (at) return `left ${variable} as it is in ${at.file}`;
    if (!isNew) {
      return `enabled ${name} in ${editConf(confPath, [{ name: variable, value: "YES" }])[0].file}`;
    }
    const file = confPath.split(":").find(Boolean) ?? "rc.conf";
    createFile(
      file,
      `# NAME="value", one a line. rc check finds mistakes.\n\n${NEW_SET_UP}\n${variable}="YES"\n`,
      0o644,
    );
    return `wrote ${file}`;
  });
  if (!(done instanceof RcError)) return [`wrote ${stub}`, done];
  Deno.removeSync(stub);
  throw done;
}

function stubText(name: string, command: string): string {
  return `#!/usr/bin/env rcscript

# The command must stay in the foreground. "\${PORT}" here would read ${
    prefixOf(name)
  }_PORT from rc.conf.
DESCRIBE=The ${name} service.
COMMAND=${command}
`;
}

/** Single quotes read best, where they can hold the word. */
function asStubWord(word: string): string {
  const quoted = quoteWord(word);
  return quoted === word || /['\r\n]/.test(word) ? quoted : `'${word}'`;
}

function createFile(path: string, text: string, mode: number): void {
  try {
    if (!statIfAny(folderOf(path))) Deno.mkdirSync(folderOf(path), { recursive: true });
    Deno.writeFileSync(path, toBytes(text), { createNew: true, mode });
  } catch (error) {
    throw new RcError("failure", `cannot create ${path}: ${causeOf(error)}`);
  }
}
