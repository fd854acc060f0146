// The file that a supervisor runs from.

import { absolute, folderOf, realPaths, statIfAny } from "../../base/mod.ts";
import { findExecutable, invocation, selfCommand } from "../../os/mod.ts";

/** This rc's path as it was typed, so that a link which is moved to a new release leads there. */
export function ownPath(): string {
  const { argv0, environment } = invocation(), [real] = selfCommand();
  const typed = findExecutable({ argv: [argv0], env: environment });
  return typed && realPaths(typed)[0] === realPaths(real)[0] ? absolute(typed) : real;
}

/** Changes when another program, or other source code, is at `path`. Nothing, if there is no file. */
export function stampOf(path: string): string | undefined {
  const info = statIfAny(path);
  if (!info) return undefined;
  const real = Deno.realPathSync(path), root = folderOf(folderOf(real));
  const isSource = real.endsWith("/scripts/rc");
  const sources = isSource
    ? ["lib", "cmd", "main.ts"].map((name) => lastChangeIn(`${root}/${name}`))
    : [];
  return [info.dev, info.ino, info.size, info.mtime?.getTime(), ...sources].join();
}

function lastChangeIn(path: string): number {
  const info = statIfAny(path);
  const inside = info?.isDirectory
    ? [...Deno.readDirSync(path)].map(({ name }) => lastChangeIn(`${path}/${name}`))
    : [];
  return Math.max(info?.mtime?.getTime() ?? 0, ...inside);
}
