// Control groups, version 2.

import { readProc } from "./proc.ts";

/** The path of a process's cgroup, from the root that we see. */
export function cgroupOf(pid: number | "self"): string | undefined {
  return /^0::(.*)$/m.exec(readProc(`${pid}/cgroup`) ?? "")?.[1];
}

/** The folder of our own cgroup, if it is mounted for writing. */
export function ownCgroupFolder(): string | undefined {
  const own = cgroupOf("self");
  const mounts = own ? readProc("self/mountinfo") ?? "" : "";
  for (const [, root, point] of mounts.matchAll(/^(?:\S+ ){3}(\S+) (\S+) rw.* - cgroup2 /gm)) {
    const top = root.replace(/\/$/, "");
    if (`${own}/`.startsWith(`${top}/`)) return (point + own!.slice(top.length)).replace(/\/$/, "");
  }
  return undefined;
}
