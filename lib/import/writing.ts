import { newStubPath } from "../stubs/mod.ts";
import { causeOf, folderOf, makeFolders, RcError, showLocation, toBytes } from "../base/mod.ts";
import { appendToConf } from "../conf/edit/mod.ts";
import type { Paths, Resolver } from "../launch/mod.ts";
import { prefixOf } from "../words/mod.ts";
import type { Conversion } from "./import.ts";

/** Throws if a service's name or one of its variables is taken. */
export function refuseClashes({ stubs, variables }: Conversion, { conf, folders }: Resolver): void {
  const prefixes = new Set([...stubs.keys()].map(prefixOf));
  const taken = [
    ...folders.entries().filter((name) => prefixes.has(prefixOf(name))).map((name) =>
      `the stub ${name}`
    ),
    ...[...conf.aliases.keys()].filter((name) => prefixes.has(prefixOf(name))).map((name) =>
      `the alias ${name}`
    ),
    ...variables.flatMap((name) => conf.layers.assignments.get(name) ?? []).map((at) =>
      `${at.name} (${showLocation(at)})`
    ),
  ];
  if (taken.length === 0) return;
  throw new RcError(
    "failure",
    `nothing was written, as there is already ${taken.slice(0, 5).join(", ")}`,
    {
      fix: "remove or rename what is in the way, or see the result with --dry-run",
    },
  );
}

/** Writes the stubs and adds to rc.conf, or else leaves all as it was. Returns the files. */
export function writeConversion({ stubs, conf }: Conversion, paths: Paths): string[] {
  const made: string[] = [];
  const files = [...stubs.keys()].map((name) => newStubPath(paths.stubPath, name));
  try {
    for (const [name, text] of stubs) {
      const path = newStubPath(paths.stubPath, name);
      makeFolders(folderOf(path), (folder) => made.push(folder));
      Deno.openSync(path, { write: true, createNew: true, mode: 0o755 }).close();
      made.push(path);
      Deno.writeFileSync(path, toBytes(text));
    }
    return [...files, appendToConf(paths.confPath, conf)];
  } catch (error) {
    for (const path of made.reverse()) Deno.removeSync(path);
    if (error instanceof RcError) throw error;
    throw new RcError(
      "failure",
      `cannot write to ${folderOf(files[0])}: ${causeOf(error)}; nothing was written`,
    );
  }
}
