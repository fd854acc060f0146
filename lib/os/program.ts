import { isExecutable, statIfAny, within } from "../base/mod.ts";
import type { Credentials } from "./credentials.ts";
import { cString, libc } from "./libc.ts";
import type { Limit } from "./resource_limits.ts";

const access = libc("access", ["buffer", "i32"], "i32");

/** A program, and the state of the process in which it starts. */
export interface Program {
  readonly argv: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  readonly credentials?: Credentials;
  /** The group only comes with the user. If we are that user, and may not change it, ours will do. */
  readonly groupIsImplied?: boolean;
  readonly chdir?: string;
  readonly umask?: number;
  readonly nice?: number;
  readonly limits?: readonly Limit[];
  /** What errors call the program and the folder, where their real names may hold secrets. */
  readonly labels?: { readonly program?: string; readonly chdir?: string };
}

/** Where programs are looked for when there is no PATH. */
export const DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/** The files that a program's first word may name, by the program's own PATH and folder. */
export function findExecutables({ argv: [name], env, chdir = "." }: Program): string[] {
  const EXECUTE = 1;
  const candidates = name.includes("/")
    ? [name]
    : (env.get("PATH") ?? DEFAULT_PATH).split(":").map((folder) => within(folder || ".", name));
  // access first: a stat that fails throws, which costs ten times as much.
  return candidates.filter((path) =>
    access(cString(within(chdir, path)), EXECUTE) === 0 &&
    isExecutable(statIfAny(within(chdir, path)))
  );
}

/** The first of {@link findExecutables}. */
export function findExecutable(program: Program): string | undefined {
  return findExecutables(program)[0];
}
