// node:path would add a third to the start-up time of every command, and it normalises `..`,
// which is wrong across symbolic links.

import { RcError } from "./error.ts";

/** The last part of a path. */
export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** The folder that holds `path`. */
export function folderOf(path: string): string {
  const slash = path.lastIndexOf("/");
  return slash < 0 ? "." : path.slice(0, slash) || "/";
}

/** `path` as seen from `folder`. */
export function within(folder: string, path: string): string {
  if (path.startsWith("/")) return path;
  return folder.endsWith("/") ? folder + path : `${folder}/${path}`;
}

let lastWorkingFolder: string | undefined;

/** The working directory, or where it was if it has been deleted since we last looked. */
export function workingFolder(): string {
  try {
    return lastWorkingFolder = Deno.cwd();
  } catch {
    if (lastWorkingFolder !== undefined) return lastWorkingFolder;
    throw new RcError(
      "failure",
      "the working directory has been deleted; change to one that exists",
    );
  }
}

/** Those of some colon-separated paths that exist, with every link followed. */
export function realPaths(paths: string): string[] {
  return paths.split(":").filter(statIfAny).map((path) => Deno.realPathSync(path));
}

/** `path` as seen from the working directory. */
export function absolute(path: string): string {
  return path.startsWith("/") ? path : within(workingFolder(), path.replace(/^(\.\/+)+/, ""));
}

/** The path of a `file:` URL. */
export function pathOfUrl(url: string): string {
  return decodeURIComponent(url.slice("file://".length));
}

/** What `path` leads to, or nothing if that cannot be found out. */
export function statIfAny(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

/** Whether this is a file that someone may execute. */
export function isExecutable(info: Deno.FileInfo | undefined): boolean {
  return info !== undefined && info.isFile && ((info.mode ?? 0) & 0o111) !== 0;
}

/** Whether `path` itself is a symbolic link. */
export function isLink(path: string): boolean {
  try {
    return Deno.lstatSync(path).isSymlink;
  } catch {
    return false;
  }
}

/** Makes a folder and those above it. `onMade` hears of each, so that it can be removed again. */
export function makeFolders(path: string, onMade: (path: string) => void): void {
  if (statIfAny(path)) return;
  makeFolders(folderOf(path), onMade);
  // A path such as a/../b or a/ may lead to one that has just been made.
  if (statIfAny(path)) return;
  Deno.mkdirSync(path);
  onMade(path);
}
