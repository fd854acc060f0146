import { libc } from "./libc.ts";

const prlimit = libc("prlimit", ["i32", "i32", "buffer", "buffer"], "i32");

/** Resource limits, by the kernel's numbers. */
export const RESOURCES: readonly string[] =
  "cpu fsize data stack core rss nproc nofile memlock as locks sigpending msgqueue nice rtprio rttime"
    .split(" ");

/** As much as is allowed. */
export const UNLIMITED = -1;

/** A resource limit. */
export interface Limit {
  readonly resource: string;
  readonly soft: number;
  readonly hard: number;
}

/** The soft and hard value of one of this process's limits. */
export function getLimit(resource: string): BigUint64Array<ArrayBuffer> {
  const limit = new BigUint64Array(2);
  prlimit(0, RESOURCES.indexOf(resource), null, limit);
  return limit;
}

/** The highest value that the kernel takes for a limit, even from root. */
export function ceilingOf(resource: string): bigint {
  if (resource !== "nofile") return BigInt.asUintN(64, -1n);
  try {
    return BigInt(Deno.readTextFileSync("/proc/sys/fs/nr_open"));
  } catch {
    return getLimit(resource)[1];
  }
}

/** Whether the kernel lets a limit be set at all. Sandboxes such as gVisor refuse some. */
export function limitCanBeSet(resource: string): boolean {
  return prlimit(0, RESOURCES.indexOf(resource), getLimit(resource), null) === 0;
}
