import { addressOfFunction, close, duplicateFrom, libc, OPEN } from "../mod.ts";

const eventfd = libc("eventfd", ["u32", "i32"], "i32");
const sigaction = libc("sigaction", ["i32", "buffer", "buffer"], "i32");

// Of struct sigaction.
const [ACTION_WORDS, FLAGS_WORD, WITH_INFO, RESTART] = [19, 17, 4n, 0x10000000n];

/**
 * Has signals noted in a way that outlasts an exec, and returns a function that undoes it. Blocking
 * would not do, as that holds for one thread. The handler is sigignore(3) itself: a signal that has
 * come is one that the process ignores.
 */
export function latchSignals(signals: readonly number[]): () => void {
  const action = new BigUint64Array(ACTION_WORDS);
  action[0] = addressOfFunction("sigignore");
  action[FLAGS_WORD] = RESTART;
  const former = signals.map((signal) => {
    const old = new BigUint64Array(ACTION_WORDS);
    sigaction(signal, action, old);
    return old;
  });
  return () => signals.forEach((signal, index) => sigaction(signal, former[index], null));
}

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
  const action = new BigUint64Array(ACTION_WORDS);
  action[0] = addressOfFunction("eventfd_write");
  action[FLAGS_WORD] = WITH_INFO | RESTART;
  sigaction(signal, action, null);
  return fd;
}
