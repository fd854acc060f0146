import { attempt, causeOf, folderOf, RcError, showValue, statIfAny, toBytes } from "../base/mod.ts";
import { type Edit, editConf } from "../conf/edit/mod.ts";
import { Configuration, missingFiles, refuseUndecodable } from "../conf/mod.ts";
import type { Paths } from "../launch/mod.ts";
import { isIgnoredName, newStubPath, StubFolders } from "../stubs/mod.ts";
import {
  isAssignableName,
  prefixOf,
  quoteForSplitting,
  quoteWithReferences,
  quoteWord,
  unexpanded,
} from "../words/mod.ts";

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
  // As in sh, assignments before the program are its environment.
  const start = starter?.command.findIndex((word) => !/^[A-Za-z_]\w*=/.test(word)) ?? 0;
  if (start < 0) {
    throw new RcError("usage", "the command has assignments but no program", {
      fix: "name the program after them",
    });
  }
  const assignments = starter?.command.slice(0, start) ?? [];
  const command = starter?.command.slice(start).map(asStubWord).join(" ") ?? SAMPLE_COMMAND;
  refuseUndecodable(command + assignments.join(""));
  const stub = newStubPath(stubPath, name);
  const variable = `${prefixOf(name)}_ENABLED`;
  createFile(stub, stubText(name, command), 0o755);
  const done = attempt(() => {
    const at = conf.layers.assignments.get(variable);
    const edits: Edit[] = at ? [] : [{ name: variable, value: "YES" }];
    if (assignments.length > 0) edits.push(environmentEdit(conf, name, assignments));
    if (!isNew) {
      const edited = editConf(confPath, edits);
      return at
        ? `left ${variable} as it is in ${at.file}`
        : `enabled ${name} in ${edited[0].file}`;
    }
    const lines = edits.map(({ name, value }) => `${name}=${quoteWithReferences(value!)}\n`);
    const file = confPath.split(":").find(Boolean) ?? "rc.conf";
    createFile(
      file,
      `# NAME="value", one a line. rc check finds mistakes.\n\n${NEW_SET_UP}\n${lines.join("")}`,
      0o644,
    );
    return `wrote ${file}`;
  });
  if (!(done instanceof RcError)) return [`wrote ${stub}`, done];
  Deno.removeSync(stub);
  throw done;
}

/** Adds to whatever `RC_ENV` the service has already. */
function environmentEdit(conf: Configuration, name: string, assignments: readonly string[]): Edit {
  const variable = `${prefixOf(name)}_RC_ENV`;
  const { assignment } = conf.scope(name).winner("RC_ENV") ?? {};
  const earlier = !assignment
    ? []
    : [assignment.name === variable ? unexpanded(assignment.value) : "${RC_ENV}"];
  const words = assignments.map((word) => quoteForSplitting(word).replaceAll("$", "$$$$"));
  return { name: variable, value: [...earlier, ...words].join(" "), keepReferences: true };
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
