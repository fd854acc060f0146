import { baseName, folderOf, RcError, toBytes } from "../../base/mod.ts";
import { checked, close, ERRNO, errno, libc, OPEN, open, SystemError, writeAll } from "../mod.ts";
import { bind, listen, setsockopt, socket, SOCKET_LEVEL, STREAM } from "./socket_calls.ts";

const accept4 = libc("accept4", ["i32", "pointer", "pointer", "i32"], "i32");
const connect = libc("connect", ["i32", "buffer", "u32"], "i32");
const getsockopt = libc("getsockopt", ["i32", "i32", "i32", "buffer", "buffer"], "i32");

const [UNIX, DATAGRAM] = [1, 2];
const [PASS_CREDENTIALS, RECEIVE_TIMEOUT, SEND_TIMEOUT] = [16, 20, 21];
const LONGEST_PATH = 107;

/** Listens, without blocking, on a socket that only its owner can open from the moment it exists. */
export function listenUnix(path: string): number {
  return withSocket(STREAM | OPEN.NONBLOCK, (fd) => {
    bindWithUmask(fd, path, 0o177);
    checked(listen(fd, 512), `listen on ${path}`);
  });
}

/** Binds on behalf of a service: anyone who can reach the path may connect, and calls block. */
export function bindUnixForAll(path: string): number {
  return withSocket(STREAM, (fd) => bindWithUmask(fd, path, 0o111));
}

/** Whether the socket file at `path` was left by a process that has gone. */
export function isStaleSocket(path: string): boolean {
  try {
    close(connectUnix(path, 1));
    return false;
  } catch (error) {
    return error instanceof SystemError && error.code === ERRNO.ECONNREFUSED;
  }
}

/** Takes a waiting client, which will not block. Returns -1 if there is none, -2 on failure. */
export function accept(listener: number): number {
  const fd = accept4(listener, null, null, OPEN.NONBLOCK | OPEN.CLOEXEC);
  return fd >= 0 ? fd : errno() === ERRNO.EAGAIN ? -1 : -2;
}

/** Connects. The connection and each read or write may block for `seconds`. */
export function connectUnix(path: string, seconds: number): number {
  return withSocket(STREAM, (fd) => {
    setPatience(fd, seconds);
    atAddress(path, `connect to ${path}`, (address) => connect(fd, address, address.length));
  });
}

/** Who is at the other end of a connection. The pid is 0 if it is outside our PID namespace. */
export function peerOf(fd: number): { pid: number; uid: number } | undefined {
  const PEER_CREDENTIALS = 17;
  const peer = new Uint32Array(3);
  const known = getsockopt(fd, SOCKET_LEVEL, PEER_CREDENTIALS, peer, Uint32Array.of(12)) === 0;
  return known ? { pid: peer[0], uid: peer[1] } : undefined;
}

/** Sets how long a read or write may block; 0 is for ever. */
export function setPatience(fd: number, seconds: number): void {
  const time = BigInt64Array.of(BigInt(seconds), 0n);
  for (const option of [RECEIVE_TIMEOUT, SEND_TIMEOUT]) {
    setsockopt(fd, SOCKET_LEVEL, option, time, 16);
  }
}

/** Binds a datagram socket that has no file, and whose messages say who sent them. */
export function bindAbstractDatagram(name: string): number {
  return withSocket(DATAGRAM | OPEN.NONBLOCK, (fd) => {
    setsockopt(fd, SOCKET_LEVEL, PASS_CREDENTIALS, Int32Array.of(1), 4);
    atAddress(`\0${name}`, `bind @${name}`, (address) => bind(fd, address, address.length));
  });
}

/** Sends one message to a path or to `@NAME`. Returns false if its queue is full, and else throws. */
export function sendDatagram(address: string, text: string): boolean {
  const action = `write to ${address}`, bytes = toBytes(text);
  const fd = withSocket(DATAGRAM | OPEN.NONBLOCK, (fd) => {
    atAddress(address.replace(/^@/, "\0"), action, (to) => connect(fd, to, to.length));
  });
  try {
    if (writeAll(fd, bytes) === bytes.length) return true;
    if (errno() === ERRNO.EAGAIN) return false;
    throw new SystemError(action);
  } finally {
    close(fd);
  }
}

function bindWithUmask(fd: number, path: string, mask: number): void {
  const umask = Deno.umask(mask);
  try {
    atAddress(path, `listen on ${path}`, (address) => bind(fd, address, address.length));
  } finally {
    Deno.umask(umask);
  }
}

function withSocket(type: number, setUp: (fd: number) => void): number {
  const fd = checked(socket(UNIX, type | OPEN.CLOEXEC, 0), "make a socket");
  try {
    setUp(fd);
    return fd;
  } catch (error) {
    close(fd);
    throw error;
  }
}

/** A path too long for sockaddr_un is reached through a descriptor of its folder. */
function atAddress(
  path: string,
  action: string,
  call: (address: Uint8Array<ArrayBuffer>) => number,
): void {
  const folder = toBytes(path).length > LONGEST_PATH
    ? checked(open(folderOf(path), OPEN.PATH), action)
    : -1;
  try {
    const name = toBytes(folder < 0 ? path : `/proc/self/fd/${folder}/${baseName(path)}`);
    if (name.length > LONGEST_PATH) {
      throw new RcError("failure", `cannot ${action}: the name is too long`);
    }
    if (call(Uint8Array.of(UNIX, 0, ...name)) < 0) throw new SystemError(action);
  } finally {
    if (folder >= 0) close(folder);
  }
}
