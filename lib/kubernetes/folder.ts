// A folder of manifests, among which there may be other people's files.

import { causeOf, makeFolders, RcError, statIfAny, toBytes, toText, within } from "../base/mod.ts";
import { withFoldersLocked } from "../conf/edit/storage.ts";
import { readStart } from "../conf/mod.ts";
import { ignoreSignals } from "../os/mod.ts";
import type { Manifest } from "./workload.ts";

/** The text of each file, by its name. */
export type Files = ReadonlyMap<string, string>;

/** What is to be done to one file. */
export interface Difference {
  readonly file: string;
  readonly state: "missing" | "outdated" | "stale";
}

/** Holds the new files until all are written, and the old ones until all are replaced. */
const DRAFTS = ".rc-export";

/** The first line of our files. It names the file, so that someone's copy of it is not ours. */
function headingOf(file: string): string {
  return `# ${file} is written by rc export kubernetes, which undoes any edit.`;
}

/** A file for each manifest, and the kustomization that lists them. */
export function filesOf(manifests: readonly Manifest[], toYaml: (value: object) => string): Files {
  const named = new Map<string, object>(
    manifests.map((
      manifest,
    ) => [`${manifest.metadata.name}.${manifest.kind.toLowerCase()}.yaml`, manifest]),
  );
  named.set("kustomization.yaml", {
    apiVersion: "kustomize.config.k8s.io/v1beta1",
    kind: "Kustomization",
    resources: [...named.keys()],
  });
  return new Map([...named].map(([file, value]) => [file, `${headingOf(file)}\n${toYaml(value)}`]));
}

/** How a folder differs from `files`. Throws if a file that is not ours has one of their names. */
export function differences(folder: string, files: Files): Difference[] {
  const found: Difference[] = [], present = new Set<string>();
  try {
    for (const { name: file, isFile } of statIfAny(folder) ? Deno.readDirSync(folder) : []) {
      const path = within(folder, file), wanted = files.get(file);
      present.add(file);
      if (wanted === undefined) {
        if (isFile && file.endsWith(".yaml") && isOurs(path, file)) {
          found.push({ file, state: "stale" });
        }
      } else if (isFile && toText(Deno.readFileSync(path)) === wanted) continue;
      else if (isFile && isOurs(path, file)) found.push({ file, state: "outdated" });
      else {
        throw new RcError("failure", "this is not rc's own, so nothing was written", {
          at: { file: path },
          fix: "move it away, or export to a folder of its own, which yours can list as a resource",
        });
      }
    }
  } catch (error) {
    throw error instanceof RcError
      ? error
      : new RcError("failure", `cannot read ${folder}: ${causeOf(error)}`);
  }
  for (const file of files.keys()) if (!present.has(file)) found.push({ file, state: "missing" });
  return found.sort((a, b) => a.file < b.file ? -1 : 1);
}

/** Makes a folder hold `files` and no stale ones, or else leaves it as it was. Returns what it did. */
export function updateFolder(folder: string, files: Files): Difference[] {
  const undo: (() => void)[] = [];
  // Writing is short, and half of it would be worse than all. The wait for a lock can be long.
  const beginWriting = () => ignoreSignals("INT", "TERM", "HUP", "QUIT", "XFSZ");
  return undoingOnFailure(folder, undo, () => {
    if (!statIfAny(folder)) beginWriting();
    makeFolders(folder, (path) => undo.push(() => Deno.removeSync(path)));
    return withFoldersLocked([folder], () => {
      const found = differences(folder, files);
      if (found.length === 0) return found;
      beginWriting();
      apply(folder, files, found);
      return found;
    });
  });
}

function apply(folder: string, files: Files, found: readonly Difference[]): void {
  const drafts = within(folder, DRAFTS), undo: (() => void)[] = [];
  const clear = () => Deno.removeSync(drafts, { recursive: true });
  const move = (from: string, to: string) => {
    Deno.renameSync(from, to);
    undo.push(() => Deno.renameSync(to, from));
  };
  undoingOnFailure(folder, undo, () => {
    // Left by an export that was killed.
    if (statIfAny(drafts)) clear();
    Deno.mkdirSync(drafts, { mode: 0o700 });
    undo.push(clear);
    for (const { file } of found.filter(({ state }) => state !== "stale")) {
      const mode = file.endsWith(".secret.yaml") ? 0o600 : undefined;
      Deno.writeFileSync(`${drafts}/${file}`, toBytes(files.get(file)!), { mode });
    }
    for (const { file, state } of found) {
      if (state !== "missing") move(within(folder, file), `${drafts}/${file}.old`);
      if (state !== "stale") move(`${drafts}/${file}`, within(folder, file));
    }
  });
  clear();
}

function undoingOnFailure<T>(folder: string, undo: (() => void)[], work: () => T): T {
  try {
    return work();
  } catch (error) {
    for (const step of undo.reverse()) step();
    if (error instanceof RcError) throw error;
    throw new RcError("failure", `cannot write ${folder}: ${causeOf(error)}; it is as it was`);
  }
}

/** An editor may have added a byte-order mark, or carriage returns. */
function isOurs(path: string, file: string): boolean {
  try {
    return toText(readStart(path, 512)).split("\n", 1)[0].trim() === headingOf(file);
  } catch {
    return false;
  }
}
