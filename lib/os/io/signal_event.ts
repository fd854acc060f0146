import { addressOfFunction, close, duplicateFrom, libc, OPEN } from "../mod.ts";

const eventfd = libc("eventfd", ["u32", "i32"], "i32");
const sigaction = libc("sigaction", ["i32", "buffer", "pointer"], "i32");

/**
 * A descriptor that turns readable on a signal that Deno cannot listen for, or -1. JavaScript cannot
 * be a handler, but eventfd_write(fd, value) can: the kernel calls it with the signal's number and
 * an address. So the descriptor must have that number, which is free only early on.
 */
export function signalEvent(signal: number): number {
  const first = eventfd(0, OPEN.CLOEXEC | OPEN.NONBLOCK);
  if (first < 0) return -1;
  const fd = first === signal ? first : duplicateFrom(first, signal);
  if (fd !== first) close(first);
  if (fd !== signal) return close(fd), -1;
  const [WITH_INFO, RESTART, FLAGS_WORD] = [4n, 0x10000000n, 17];
  const action = new BigUint64Array(19);
  action[0] = addressOfFunction("eventfd_write");
  action[FLAGS_WORD] = WITH_INFO | RESTART;
  sigaction(signal, action, null);
  return fd;
}
