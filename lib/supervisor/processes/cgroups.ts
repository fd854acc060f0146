import { statIfAny } from "../../base/mod.ts";
import { makeFolder, OPEN, open, removeFolder } from "../../os/mod.ts";
import { cgroupOf, ownCgroupFolder } from "../../os/process/mod.ts";

/** A cgroup that is empty and this old was left by a supervisor that was killed. */
const STALE_AGE = 60_000;

/** The marks of the runs whose cgroups a process is in. Under nested supervisors there are several. */
export function cgroupMarksOf(pid: number): bigint[] {
  return (cgroupOf(pid)?.match(/(?<=\/rc-)\d+(?=\/|$)/g) ?? []).map(BigInt);
}

/** Gives each run a cgroup below our own, where we may. It is evidence only, and limits nothing. */
export class Cgroups {
  #folder = usableFolder();

  /** Opens a run's cgroup, making it if need be. */
  open(mark: bigint): number | undefined {
    if (!this.#folder) return undefined;
    const path = `${this.#folder}/rc-${mark}`;
    makeFolder(path);
    const fd = open(path, OPEN.PATH);
    return fd < 0 ? undefined : fd;
  }

  /** Removes a run's cgroup. */
  remove(mark: bigint): void {
    if (this.#folder) removeTree(`${this.#folder}/rc-${mark}`);
  }

  /** Removes the empty cgroups that killed supervisors left: old ones, and those that pass `isDead`. */
  sweep(isDead: (mark: bigint) => boolean): void {
    for (const name of this.#folder ? subfolders(this.#folder) : []) {
      if (!/^rc-\d+$/.test(name)) continue;
      const path = `${this.#folder}/${name}`;
      if (isDead(BigInt(name.slice("rc-".length)))) removeTree(path);
      else if (Date.now() - Number(statIfAny(path)?.mtime) > STALE_AGE) removeFolder(path);
    }
  }
}

function usableFolder(): string | undefined {
  const folder = ownCgroupFolder();
  if (!folder || statIfAny(`${folder}/cgroup.procs`)?.uid !== Deno.uid()) return undefined;
  // Runtimes such as Java's size themselves by the limits of their own cgroup, and look no higher.
  const isLimited = (file: string) =>
    statIfAny(`${folder}/${file}`) && !Deno.readTextFileSync(`${folder}/${file}`).startsWith("max");
  return ["memory.max", "cpu.max"].some(isLimited) ? undefined : folder;
}

function removeTree(path: string): void {
  if (removeFolder(path)) return;
  for (const name of subfolders(path)) removeTree(`${path}/${name}`);
  removeFolder(path);
}

function subfolders(path: string): string[] {
  try {
    return [...Deno.readDirSync(path)].filter((entry) => entry.isDirectory).map(({ name }) => name);
  } catch {
    return [];
  }
}
