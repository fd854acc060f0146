/** The per-user folder that holds private copies of scripts, and writing into it. */

import { causeOf, folderOf } from "../base/mod.ts";
import { invocation } from "../os/self.ts";

/** A folder that only this user can change. */
export interface PrivateFolder {
  path: string;
  /** False on a file system mounted noexec. */
  executable: boolean;
}

/** Finds or makes the folder. It is checked on every call, since /tmp gets cleaned. */
export function privateFolder(): PrivateFolder {
  const uid = Deno.uid() ?? 0;
  const refusals: string[] = [];
  let fallback: PrivateFolder | undefined;
  for (const parent of candidates(uid)) {
    try {
      const real = Deno.realPathSync(parent);
      const executable = !isNoexec(real);
      if (!executable && fallback) continue;
      const path = claim(real, uid);
      if (executable) return { path, executable };
      fallback = { path, executable };
    } catch (error) {
      refusals.push(`${parent}: ${causeOf(error)}`);
    }
  }
  if (fallback) return fallback;
  throw new Error(
    `no folder can hold a private copy of the script (${refusals.join("; ")}); ` +
      "set RC_SUBR_DIR to a folder that only this user can write",
  );
}

/** Makes a folder that others can pass through but not list or change. */
export function ensureFolder(path: string): void {
  try {
    Deno.mkdirSync(path, { mode: 0o711 });
    Deno.chmodSync(path, 0o711);
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

/** Gives a file this content, in one step, unless it has it already. */
export function ensureFile(path: string, content: Uint8Array, mode: number): void {
  try {
    const present = Deno.readFileSync(path);
    if (present.length === content.length && present.every((b, i) => b === content[i])) return;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
  const draft = `${folderOf(path)}/.draft-${crypto.randomUUID()}`;
  Deno.writeFileSync(draft, content, { mode, createNew: true });
  Deno.chmodSync(draft, mode);
  Deno.renameSync(draft, path);
}

/** Makes a symbolic link unless it is there. */
export function ensureLink(path: string, target: string): void {
  try {
    Deno.symlinkSync(target, path);
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

function candidates(uid: number): string[] {
  const { environment } = invocation();
  const chosen = environment.get("RC_SUBR_DIR");
  if (chosen) return [chosen];
  // Root's copies must be in reach of the users that its daemons run as.
  const own = uid === 0 ? "/run" : environment.get("XDG_RUNTIME_DIR");
  return [own, "/tmp", "/var/tmp", environment.get("TMPDIR"), "/dev/shm", environment.get("HOME")]
    .filter((path): path is string => Boolean(path));
}

function claim(parent: string, uid: number): string {
  // The path replaces words in scripts, quoted or not.
  if (!/^[\w./+-]+$/.test(parent)) throw new Error("its path would need quoting in sh");
  for (let path = parent; path !== ""; path = path.slice(0, path.lastIndexOf("/"))) {
    const { uid: owner, mode } = Deno.statSync(path);
    const shared = (mode! & 0o022) !== 0 && (mode! & 0o1000) === 0;
    if (shared || (owner !== 0 && owner !== uid)) throw new Error(`others can change ${path}`);
  }
  const path = `${parent === "/" ? "" : parent}/.rc-subr-${uid}`;
  ensureFolder(path);
  const info = Deno.lstatSync(path);
  if (!info.isDirectory || info.uid !== uid || (info.mode! & 0o022) !== 0) {
    throw new Error(`others can change ${path}`);
  }
  return path;
}

function isNoexec(path: string): boolean {
  let best = { length: -1, noexec: false };
  for (const line of Deno.readTextFileSync("/proc/self/mounts").split("\n")) {
    const [, point, , options] = line.split(" ");
    if (options === undefined || point.length < best.length) continue;
    if (point === "/" || `${path}/`.startsWith(`${point}/`)) {
      best = { length: point.length, noexec: options.split(",").includes("noexec") };
    }
  }
  return best.noexec;
}
