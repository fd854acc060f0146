// Root often writes where a service's user can too. Whatever a less trusted user may have put there,
// a link or a file, must not decide what root opens.

import { RcError, toText } from "../../base/mod.ts";
import {
  close,
  cString,
  ERRNO,
  errno,
  failWith,
  libc,
  OPEN,
  openAt,
  SystemError,
  WORKING_FOLDER,
} from "../mod.ts";

const statx = libc("statx", ["i32", "buffer", "i32", "u32", "buffer"], "i32");
const readlinkat = libc("readlinkat", ["i32", "buffer", "buffer", "usize"], "i32");
const renameat = libc("renameat", ["i32", "buffer", "i32", "buffer"], "i32");
const unlinkat = libc("unlinkat", ["i32", "buffer", "i32"], "i32");
const mkdirat = libc("mkdirat", ["i32", "buffer", "u32"], "i32");
const fstatfs = libc("fstatfs", ["i32", "buffer"], "i32");

const MOST_LINKS = 40;

/** What the kernel says of a file. */
export interface FileFacts {
  readonly type: "file" | "folder" | "link" | "other";
  readonly uid: number;
  readonly mode: number;
  readonly links: number;
  /** Its device and inode. */
  readonly identity: string;
}

/** Where a path leads: a name, which is no link unless {@link Place.planted}, in an open folder. */
export interface Place extends Disposable {
  readonly folder: number;
  readonly name: string;
  /** What is there now, if anything. */
  readonly facts?: FileFacts;
  /** A less trusted user could have put that there. */
  readonly planted: boolean;
  /** The folder is a less trusted user's, who decides which group may read its new files. */
  readonly inForeignFolder: boolean;
  /** It is one of /proc's links, as behind /dev/stdout, which only the kernel can follow. */
  readonly inProc: boolean;
}

/** How to walk a path. */
export interface WalkOptions {
  /** Other users whose regular files may be used. Their links never are. */
  readonly owners?: readonly number[];
  /** Follows no link at the path's end, whoever made it. */
  readonly keepLastLink?: boolean;
  /** Makes the folders that are missing. */
  readonly makeFolders?: boolean;
}

const buffer = new Uint8Array(4096);
const view = new DataView(buffer.buffer);

/** Describes `name` in an open folder without following a link, or with no name the descriptor. */
export function factsOf(fd: number, name = ""): FileFacts | undefined {
  const [NO_FOLLOW, EMPTY_PATH, BASICS] = [0x100, 0x1000, 0x7ff];
  if (statx(fd, cString(name), NO_FOLLOW | EMPTY_PATH, BASICS, buffer) < 0) return undefined;
  const mode = view.getUint16(28, true);
  return {
    type: ({ 8: "file", 4: "folder", 10: "link" } as const)[mode >> 12] ?? "other",
    uid: view.getUint32(20, true),
    mode: mode & 0o7777,
    links: view.getUint32(16, true),
    identity: `${view.getBigUint64(136, true)}:${view.getBigUint64(32, true)}`,
  };
}

/**
 * Walks a path, following only the links of root and of our own user. Throws
 * if a folder on the way cannot be opened, or is behind any other link.
 */
export function locate(
  path: string,
  { owners = [], keepLastLink = false, makeFolders = false }: WalkOptions = {},
): Place {
  const trusts = ({ uid, type }: FileFacts) =>
    uid === 0 || uid === Deno.uid() || (type === "file" && owners.includes(uid));
  const ahead = partsOf(path);
  let folder = WORKING_FOLDER;
  const leave = () => void (folder >= 0 && close(folder));
  try {
    for (let links = 0;;) {
      const name = ahead.shift()!;
      const [here, facts] = [factsOf(folder, "."), factsOf(folder, name)];
      const shared = here !== undefined && (!trusts(here) || (here.mode & 0o022) !== 0);
      // Anyone who can write a folder can give another's file a second name there.
      const planted = shared && facts !== undefined && facts.type !== "folder" &&
        (!trusts(facts) || facts.links > 1);
      const inProc = facts?.type === "link" && isInProc(folder);
      if (facts?.type === "link" && !planted && !inProc && !(keepLastLink && ahead.length === 0)) {
        if (++links > MOST_LINKS) throw new SystemError(`open ${path}`, ERRNO.ELOOP);
        const length = readlinkat(folder, cString(name), buffer, BigInt(buffer.length));
        ahead.unshift(...partsOf(toText(buffer.subarray(0, Math.max(length, 0)))));
      } else if (ahead.length === 0) {
        const inForeignFolder = here !== undefined && !trusts(here);
        return { folder, name, facts, planted, inProc, inForeignFolder, [Symbol.dispose]: leave };
      } else if (planted) {
        throw new RcError("failure", `cannot open ${path}: ${name} was made by user ${facts.uid}`, {
          fix: "name the real folder, or make the link this user's",
        });
      } else {
        if (!facts && makeFolders) mkdirat(folder, cString(name), 0o777);
        const next = openAt(folder, name, OPEN.PATH | (inProc ? 0 : OPEN.NOFOLLOW));
        if (next < 0) throw new SystemError(`open ${path}`, errno());
        leave();
        folder = next;
      }
    }
  } catch (error) {
    leave();
    throw error;
  }
}

/** Opens what was found at a place. Fails with EAGAIN if something else has been put there since. */
export function openPlace({ folder, name, inProc, facts }: Place, flags: number): number {
  const fd = openAt(folder, name, flags | (inProc ? 0 : OPEN.NOFOLLOW));
  const opened = fd < 0 || inProc ? facts : factsOf(fd);
  if (opened?.identity === facts?.identity && opened?.uid === facts?.uid) return fd;
  close(fd);
  return failWith(ERRNO.EAGAIN);
}

/** Creates a file, which must not exist. In a less trusted user's folder, no group may read it. */
export function createPrivately(place: Place, flags: number, mode: number): number {
  const allowed = place.inForeignFolder ? mode & ~0o070 : mode;
  return openAt(place.folder, place.name, flags | OPEN.CREATE | OPEN.EXCLUSIVE, allowed);
}

/** Renames within an open folder. Returns -1 on failure. */
export function renameAt(folder: number, from: string, to: string): number {
  return renameat(folder, cString(from), folder, cString(to));
}

/** Removes a name from an open folder. Returns -1 on failure. */
export function removeAt(folder: number, name: string): number {
  return unlinkat(folder, cString(name), 0);
}

/** Opens a regular file, whoever made it, through no link of a less trusted user. -1 on failure. */
export function openGuarded(path: string, flags: number): number {
  try {
    using place = locate(path);
    return place.facts?.type === "file" ? openPlace(place, flags) : -1;
  } catch {
    return -1;
  }
}

/** "/" stands for the root, which `openat` takes from any folder. */
function partsOf(path: string): string[] {
  const parts = path.split("/").filter(Boolean);
  return [...path.startsWith("/") ? ["/"] : [], ...parts.length > 0 ? parts : ["."]];
}

function isInProc(folder: number): boolean {
  const PROC_MAGIC = 0x9fa0;
  return fstatfs(folder, buffer) === 0 && view.getUint32(0, true) === PROC_MAGIC;
}
