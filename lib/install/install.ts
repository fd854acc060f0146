import {
  baseName,
  causeOf,
  folderOf,
  isLink,
  makeFolders,
  RcError,
  statIfAny,
  toBytes,
  toLatin1,
  within,
} from "../base/mod.ts";

/** Something to install. `mark` is text that every version of the file holds; `""` suits any file. */
export type Item =
  & {
    readonly path: string;
    /** What to do if another's file is there, other than choosing another prefix. */
    readonly fix?: string;
  }
  & (
    | { readonly link: string; readonly mark?: string }
    | { readonly program: Uint8Array; readonly mark: string }
    | { readonly text: string; readonly mark: string }
  );

/** A compiled program keeps its own source at its end, after the runtime. */
const SEARCHED_TAIL = 2 * 1024 * 1024;

/** Installs `items`. Unless `force`, one foreign file in the way stops it before anything is written. */
export function install(items: readonly Item[], force: boolean): void {
  const foreign = force ? [] : items.filter(isForeign);
  if (foreign.length > 0) {
    const paths = foreign.map(({ path }) => path).join(", ");
    throw new RcError("failure", `not rc's own, so nothing was installed: ${paths}`, {
      fix: foreign[0].fix ?? "choose another --prefix, or replace them with --force",
    });
  }
  const umask = Deno.umask(0o022);
  try {
    putAll(items);
  } finally {
    Deno.umask(umask);
  }
}

function isForeign(item: Item): boolean {
  let link: string | undefined;
  try {
    if (Deno.lstatSync(item.path).isSymlink) link = Deno.readLinkSync(item.path);
  } catch {
    return false;
  }
  if (link !== undefined && "link" in item && link === item.link) return false;
  return item.mark === undefined || !holds(item.path, item.mark);
}

function holds(path: string, mark: string): boolean {
  const info = statIfAny(path);
  if (!info?.isFile) return false;
  using file = openIfAllowed(path);
  if (!file) return false;
  const tail = new Uint8Array(Math.min(info.size, SEARCHED_TAIL));
  file.seekSync(-tail.length, Deno.SeekMode.End);
  for (let done = 0; done < tail.length;) done += file.readSync(tail.subarray(done)) ?? Infinity;
  return toLatin1(tail).includes(mark);
}

function openIfAllowed(path: string): Deno.FsFile | undefined {
  try {
    return Deno.openSync(path);
  } catch {
    return undefined;
  }
}

/** By rename, which works while the old file is running. None is replaced until all are written. */
function putAll(items: readonly Item[]): void {
  const draftOf = (path: string) => within(folderOf(path), `.${baseName(path)}.${Deno.pid}`);
  const made: string[] = [];
  let path = "";
  try {
    for (const item of items) {
      makeFolders(folderOf(path = item.path), (folder) => made.push(folder));
      if (statIfAny(path)?.isDirectory && !isLink(path)) throw new Error("it is a folder");
      made.push(draftOf(path));
      write(item, draftOf(path));
    }
    for (const item of items) Deno.renameSync(draftOf(path = item.path), path);
  } catch (error) {
    for (const path of made.reverse()) {
      try {
        Deno.removeSync(path);
      } catch {
        // It was never made, or it is installed.
      }
    }
    const isRefused = /^(EACCES|EPERM)$/.test((error as { code?: string }).code ?? "");
    const remedy = isRefused ? "run this as root" : "make room for it";
    throw new RcError("failure", `cannot install ${path}: ${causeOf(error)}`, {
      fix: `${remedy}, or install where you may write: see --prefix, --root and --user`,
    });
  }
}

function write(item: Item, draft: string): void {
  if ("link" in item) return Deno.symlinkSync(item.link, draft);
  const [bytes, mode] = "program" in item ? [item.program, 0o755] : [toBytes(item.text), 0o644];
  Deno.writeFileSync(draft, bytes, { createNew: true, mode });
}
