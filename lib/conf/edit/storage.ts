import { baseName, causeOf, folderOf, isLink, RcError, statIfAny, within } from "../../base/mod.ts";
import {
  checked,
  close,
  copyOwnerAndMode,
  flushToDisk,
  lock,
  OPEN,
  open,
  SystemError,
  writeAll,
} from "../../os/mod.ts";

const LOCK_PATIENCE = 60_000;

/** The file that a write to `path` reaches, through any links, whether or not it exists yet. */
export function realTarget(path: string): string {
  try {
    for (let links = 0; links < 40 && isLink(path); links++) {
      path = within(folderOf(path), Deno.readLinkSync(path));
    }
    return within(Deno.realPathSync(folderOf(path)), baseName(path));
  } catch (error) {
    throw new RcError("failure", `cannot write ${path}: ${causeOf(error)}`, {
      fix: "create its folder",
    });
  }
}

/** Runs `work` while holding these folders' locks. A file's own lock would be lost in the rename. */
export function withFoldersLocked<T>(folders: Iterable<string>, work: () => T): T {
  const held: number[] = [];
  try {
    // One order for everyone rules out deadlock.
    for (const folder of [...folders].sort()) {
      held.push(checked(open(folder, OPEN.READ), `open the folder ${folder}`));
      if (lock(held.at(-1)!, LOCK_PATIENCE)) continue;
      throw new RcError("failure", `another process keeps ${folder} locked`, { fix: "try again" });
    }
    return work();
  } finally {
    held.forEach(close);
  }
}

/** Replaces files, keeping their modes and owners. None changes unless all could be written. */
export function replaceFiles(contents: ReadonlyMap<string, Uint8Array<ArrayBuffer>>): void {
  const draftOf = (path: string) => within(folderOf(path), `.${baseName(path)}.rc-draft`);
  let current = "";
  try {
    for (const [path, bytes] of contents) writeDraft(draftOf(current = path), path, bytes);
    for (const path of contents.keys()) Deno.renameSync(draftOf(current = path), path);
  } catch (error) {
    for (const path of contents.keys()) {
      if (statIfAny(draftOf(path))) Deno.removeSync(draftOf(path));
    }
    const fix = error instanceof Deno.errors.Busy
      ? "a file that is mounted by itself cannot be replaced; mount its folder"
      : "rc needs to write the file and its folder, and to keep the file's owner";
    throw new RcError("failure", `cannot write ${current}: ${causeOf(error)}`, { fix });
  }
}

function writeDraft(draft: string, path: string, bytes: Uint8Array<ArrayBuffer>): void {
  const old = statIfAny(path);
  if (old && !old.isFile) throw new Error("it is not a regular file");
  // A rename would get past a file's own write protection.
  if (old) Deno.openSync(path, { write: true }).close();
  if (statIfAny(draft)) Deno.removeSync(draft);
  const flags = OPEN.WRITE | OPEN.CREATE | OPEN.EXCLUSIVE;
  const fd = checked(open(draft, flags, old ? 0o600 : 0o644), "create a file beside it");
  try {
    if (writeAll(fd, bytes) < bytes.length) throw new SystemError("fill its replacement");
    // By descriptor, in case someone who can write the folder swaps the draft for a link.
    if (old) copyOwnerAndMode(fd, old);
    flushToDisk(fd);
  } finally {
    close(fd);
  }
}
