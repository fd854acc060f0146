import { concatBytes } from "../base/mod.ts";
import { checked, cString, ERRNO, errno, libc, syscall, SystemError } from "./libc.ts";

const sysOpen = libc("openat", ["i32", "buffer", "i32", "u32"], "i32");
const mkdir = libc("mkdir", ["buffer", "u32"], "i32");
const rmdir = libc("rmdir", ["buffer"], "i32");
const sysClose = libc("close", ["i32"], "i32");
// Linux moves under 2 GiB a call, so 32 bits hold these results, and spare a BigInt.
const sysRead = libc("read", ["i32", "buffer", "usize"], "i32");
const sysWrite = libc("write", ["i32", "buffer", "usize"], "i32");
const sysPipe = libc("pipe2", ["buffer", "i32"], "i32");
const fcntl = libc("fcntl", ["i32", "i32", "i32"], "i32");
const fcntlInBackground = libc("fcntl", ["i32", "i32", "i32"], "i32", true);
const lseek = libc("lseek", ["i32", "i64", "i32"], "i64");
const flock = libc("flock", ["i32", "i32"], "i32");
const poll = libc("poll", ["buffer", "u64", "i32"], "i32");
const fchown = libc("fchown", ["i32", "u32", "u32"], "i32");
const fchmod = libc("fchmod", ["i32", "u32"], "i32");
const fsync = libc("fsync", ["i32"], "i32");
const usleep = libc("usleep", ["u32"], "i32");

/** Flags for {@link open}. */
export const OPEN = {
  READ: 0,
  WRITE: 1,
  READ_WRITE: 2,
  CREATE: 0o100,
  EXCLUSIVE: 0o200,
  APPEND: 0o2000,
  NONBLOCK: 0o4000,
  NOFOLLOW: Deno.build.arch === "aarch64" ? 0o100000 : 0o400000,
  CLOEXEC: 0o2000000,
  PATH: 0o10000000,
} as const;

/** AT_FDCWD. */
export const WORKING_FOLDER = -100;

const NO_CONTROLLING_TERMINAL = 0o400;
const [F_SETFD, F_SETFL, F_DUPFD_CLOEXEC] = [2, 4, 1030];

/** Opens a file that no child inherits. Returns -1 on failure. */
export function open(path: string, flags: number, mode = 0): number {
  return openAt(WORKING_FOLDER, path, flags, mode);
}

/** Like {@link open}, with `path` starting from an open folder. */
export function openAt(folder: number, path: string, flags: number, mode = 0): number {
  return sysOpen(folder, cString(path), flags | OPEN.CLOEXEC | NO_CONTROLLING_TERMINAL, mode);
}

/** Makes a folder. Returns whether that worked, which is cheaper than Deno's exception. */
export function makeFolder(path: string): boolean {
  return mkdir(cString(path), 0o755) === 0;
}

/** Removes an empty folder. Returns whether it is gone. */
export function removeFolder(path: string): boolean {
  return rmdir(cString(path)) === 0 || errno() === ERRNO.ENOENT;
}

/** Closes a descriptor. */
export function close(fd: number): void {
  sysClose(fd);
}

/** Reads once. Returns the count, 0 at the end or on an error, and -1 if nothing is there yet. */
export function read(fd: number, into: Uint8Array<ArrayBuffer>): number {
  for (;;) {
    const count = sysRead(fd, into, BigInt(into.length));
    if (count >= 0) return count;
    if (errno() !== ERRNO.EINTR) return errno() === ERRNO.EAGAIN ? -1 : 0;
  }
}

let scratch: Uint8Array<ArrayBuffer> | undefined;

/** Reads until the end, or until nothing more is there. */
export function readAll(fd: number): Uint8Array {
  const pieces: Uint8Array[] = [];
  scratch ??= new Uint8Array(16384);
  for (let count; (count = read(fd, scratch)) > 0;) pieces.push(scratch.slice(0, count));
  return pieces.length === 1 ? pieces[0] : concatBytes(pieces);
}

/** Writes as much as the file takes. If the count is short, `errno` says why. */
export function writeAll(fd: number, bytes: Uint8Array<ArrayBuffer>): number {
  let done = 0;
  while (done < bytes.length) {
    const count = sysWrite(fd, done ? bytes.subarray(done) : bytes, BigInt(bytes.length - done));
    if (count > 0) done += count;
    else if (count === 0 || errno() !== ERRNO.EINTR) break;
  }
  return done;
}

/** A pipe whose reading end, alone, never blocks. */
export function pipe(): { reader: number; writer: number } {
  const ends = blockingPipe();
  fcntl(ends.reader, F_SETFL, OPEN.NONBLOCK);
  return ends;
}

/** A pipe whose ends both block. */
export function blockingPipe(): { reader: number; writer: number } {
  const ends = new Int32Array(2);
  checked(sysPipe(ends, OPEN.CLOEXEC), "make a pipe");
  return { reader: ends[0], writer: ends[1] };
}

/** Lets a pipe hold `size` bytes, if the user's quota allows. */
export function widenPipe(fd: number, size: number): void {
  const F_SETPIPE_SZ = 1031;
  fcntl(fd, F_SETPIPE_SZ, size);
}

/**
 * Makes room for `count` descriptors, on another thread. With threads, each doubling of the
 * kernel's table otherwise holds up the caller for over ten milliseconds.
 */
export async function reserveDescriptors(count: number): Promise<void> {
  const fd = await fcntlInBackground(2, F_DUPFD_CLOEXEC, count);
  if (fd >= 0) close(fd);
}

/** A copy of a descriptor, with a number of at least `lowest`. */
export function duplicateFrom(fd: number, lowest: number): number {
  return checked(fcntl(fd, F_DUPFD_CLOEXEC, lowest), "copy a descriptor");
}

/** Blocks until a descriptor can be read or has ended, or for `milliseconds`; -1 is no limit. */
export function waitForInput(fds: readonly number[], milliseconds: number): void {
  const READ = 1;
  poll(
    Int32Array.from([...fds.flatMap((fd) => [fd, READ]), -1, 0]),
    BigInt(fds.length),
    milliseconds,
  );
}

/** The size of an open file; 0 for one that has none. */
export function sizeOf(fd: number): number {
  return Math.max(0, Number(lseek(fd, 0n, 2)));
}

/** Makes an open file another user's, if we may. */
export function giveTo(fd: number, { uid, gid }: { uid: number; gid: number }): void {
  fchown(fd, uid, gid);
}

/** Lets any user open a pipe, as /dev/stdout does. Only a process that holds it has a path to it. */
export function openToAll(fd: number): void {
  fchmod(fd, 0o666);
}

/** Gives an open file the owner and mode of another. */
export function copyOwnerAndMode(fd: number, { uid, gid, mode }: Deno.FileInfo): void {
  checked(fchown(fd, uid!, gid!), "keep the owner");
  checked(fchmod(fd, mode! & 0o7777), "keep the mode");
}

/** Waits until a file's content is on disk. */
export function flushToDisk(fd: number): void {
  checked(fsync(fd), "flush a file to disk");
}

const CLOSE_RANGE = 436n;
let closeRangeWorks: boolean | undefined;

/** Whether the kernel has close_range(2), as from Linux 5.9, and no sandbox forbids it. */
export function hasCloseRange(): boolean {
  return closeRangeWorks ??= syscall(CLOSE_RANGE, 0xffffffffn, 0xffffffffn, 0n) === 0;
}

/** Our open descriptors, and perhaps some that are not. */
export function openDescriptors(): number[] {
  try {
    return [...Deno.readDirSync("/proc/self/fd")].map(({ name }) => Number(name));
  } catch {
    return Array.from({ length: 1024 }, (_, fd) => fd);
  }
}

/** Keeps descriptor `first` and all above it from the program that this process becomes. */
export function closeOnExecFrom(first: number): void {
  const ONLY_ON_EXEC = 4n;
  if (syscall(CLOSE_RANGE, BigInt(first), 0xffffffffn, ONLY_ON_EXEC) === 0) return;
  // Linux before 5.11.
  for (const fd of openDescriptors()) if (fd >= first) fcntl(fd, F_SETFD, 1);
}

/** Decides whether the program that this process becomes gets a descriptor. */
export function keepOnExec(fd: number, keep: boolean): void {
  fcntl(fd, F_SETFD, keep ? 0 : 1);
}

/** A file that exists in memory alone, to be read from its start. */
export function fileInMemory(bytes: Uint8Array<ArrayBuffer>): number {
  const CLOSE_ON_EXEC = 1;
  const create = libc("memfd_create", ["buffer", "u32"], "i32");
  const fd = checked(create(cString("rc"), CLOSE_ON_EXEC), "make a file in memory");
  if (writeAll(fd, bytes) === bytes.length) return lseek(fd, 0n, 0), fd;
  const error = new SystemError("fill a file in memory");
  close(fd);
  throw error;
}

/**
 * Takes an exclusive lock, which lasts until the descriptor is closed. Returns false if another
 * process still holds it after `patience` milliseconds. A file system without locks counts as free.
 */
export function lock(fd: number, patience = 0): boolean {
  const EXCLUSIVE_NO_WAIT = 2 | 4;
  const deadline = performance.now() + patience;
  while (flock(fd, EXCLUSIVE_NO_WAIT) < 0 && errno() === ERRNO.EAGAIN) {
    if (performance.now() >= deadline) return false;
    usleep(5000);
  }
  return true;
}

/** Sends our standard output and error to /dev/null. */
export function discardOutput(): void {
  const duplicate = libc("dup2", ["i32", "i32"], "i32");
  const devNull = checked(open("/dev/null", OPEN.WRITE), "open /dev/null");
  for (const fd of [1, 2]) duplicate(devNull, fd);
  close(devNull);
}
