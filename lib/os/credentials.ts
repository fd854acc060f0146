import { cString, ERRNO, libc, readCString, SystemError } from "./libc.ts";

const LOOK_UP = ["buffer", "buffer", "usize", "buffer"] as const;
const getpwnam = libc("getpwnam_r", ["buffer", ...LOOK_UP], "i32");
const getpwuid = libc("getpwuid_r", ["u32", ...LOOK_UP], "i32");
const getgrnam = libc("getgrnam_r", ["buffer", ...LOOK_UP], "i32");
const getgrouplist = libc("getgrouplist", ["buffer", "u32", "buffer", "buffer"], "i32");

/** An entry of the user database. */
export interface User {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
}

/** Who a process runs as. */
export interface Credentials {
  readonly uid: number;
  readonly gid: number;
  readonly groups: readonly number[];
}

/** Finds a user by name or number. */
export function findUser(key: string | number): User | undefined {
  return lookUp(
    (...rest) => typeof key === "number" ? getpwuid(key, ...rest) : getpwnam(cString(key), ...rest),
    (entry) => {
      const textAt = (offset: number) =>
        readCString(Deno.UnsafePointer.create(entry.getBigUint64(offset, true))!);
      const [uid, gid] = [entry.getUint32(16, true), entry.getUint32(20, true)];
      return { name: textAt(0), uid, gid, home: textAt(32) };
    },
  );
}

/** Finds a group's number. */
export function findGroup(name: string): number | undefined {
  return lookUp(
    (...rest) => getgrnam(cString(name), ...rest),
    (entry) => entry.getUint32(16, true),
  );
}

/** `gid` and the user's supplementary groups. */
export function groupsOf(user: string, gid: number): number[] {
  for (const count = Int32Array.of(64);;) {
    const groups = new Uint32Array(count[0]);
    if (getgrouplist(cString(user), gid, groups, count) >= 0) {
      return [...groups.subarray(0, count[0])];
    }
  }
}

/** The strings of the last entry; held here so that they outlive the pointers into them. */
let strings = new Uint8Array(0);

function lookUp<T>(
  call: (entry: BufferSource, strings: BufferSource, size: bigint, found: BufferSource) => number,
  decode: (entry: DataView) => T,
): T | undefined {
  const entry = new Uint8Array(new ArrayBuffer(64)), found = new BigUint64Array(1);
  for (let size = 4096;; size *= 4) {
    if (strings.length < size) strings = new Uint8Array(size);
    const code = call(entry, strings, BigInt(strings.length), found);
    if (code === ERRNO.ERANGE) continue;
    if (found[0] !== 0n) return decode(new DataView(entry.buffer));
    if (code === 0 || code === ERRNO.ENOENT || code === ERRNO.ESRCH) return undefined;
    throw new SystemError("read the user database", code);
  }
}
