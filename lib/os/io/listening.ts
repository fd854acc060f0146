// Sockets that are bound for a service, and passed to it.

import { RcError, statIfAny } from "../../base/mod.ts";
import { checked, close, cString, ERRNO, libc, OPEN, SystemError } from "../mod.ts";
import { bind, listen, setsockopt, socket, SOCKET_LEVEL, STREAM } from "./socket_calls.ts";
import { bindUnixForAll, isStaleSocket } from "./unix_socket.ts";

const parseAddress = libc("inet_pton", ["i32", "buffer", "buffer"], "i32");

const [IPV4, IPV6] = [2, 10];
const REUSE_ADDRESS = 2;
/** The kernel cuts it down to net.core.somaxconn. */
const LONGEST_QUEUE = 2 ** 31 - 1;

/** Where to listen. `host` is a numeric address. */
export type ListenAddress = { readonly host: string; readonly port: number } | {
  readonly path: string;
};

/** Binds a socket and listens on it. It blocks, as programs expect of one that they are passed. */
export function listenOn(address: ListenAddress): number {
  const fd = "path" in address ? bindUnix(address.path) : bindTcp(address.host, address.port);
  keepListening(fd);
  return fd;
}

/** Undoes a shutdown(2), which some servers make of their socket as they exit. */
export function keepListening(fd: number): void {
  listen(fd, LONGEST_QUEUE);
}

function bindUnix(path: string): number {
  if (statIfAny(path)?.isSocket && isStaleSocket(path)) Deno.removeSync(path);
  return bindUnixForAll(path);
}

function bindTcp(host: string, port: number): number {
  const family = host.includes(":") ? IPV6 : IPV4;
  const action = `listen on ${family === IPV6 ? `[${host}]` : host}:${port}`;
  const address = new Uint8Array(family === IPV6 ? 28 : 16);
  address.set([family, 0, port >> 8, port & 0xff]);
  if (parseAddress(family, cString(host), address.subarray(family === IPV6 ? 8 : 4)) !== 1) {
    throw new RcError("failure", `cannot ${action}: that is no IP address`);
  }
  const fd = checked(socket(family, STREAM | OPEN.CLOEXEC, 0), action);
  setsockopt(fd, SOCKET_LEVEL, REUSE_ADDRESS, Int32Array.of(1), 4);
  if (bind(fd, address, address.length) === 0 && listen(fd, LONGEST_QUEUE) === 0) return fd;
  const { code } = new SystemError(action);
  close(fd);
  const fix = code === ERRNO.EACCES
    ? "a port below 1024 needs rc to run as root"
    : "free it, or change RC_LISTEN";
  throw new SystemError(action, code, fix);
}
