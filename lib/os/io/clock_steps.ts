import { checked, libc, OPEN, read } from "../mod.ts";

const timerCreate = libc("timerfd_create", ["i32", "i32"], "i32");
const timerSet = libc("timerfd_settime", ["i32", "i32", "buffer", "pointer"], "i32");

const [WALL_CLOCK, ABSOLUTE, CANCEL_ON_SET] = [0, 1, 2];
const NEVER = BigInt64Array.of(0n, 0n, 2n ** 33n, 0n);

/** A descriptor that turns readable when the clock is set, or the machine wakes from sleep. */
export function watchClock(): number {
  const fd = checked(timerCreate(WALL_CLOCK, OPEN.CLOEXEC | OPEN.NONBLOCK), "make a timer");
  awaitNextStep(fd);
  return fd;
}

/** Clears that descriptor. */
export function awaitNextStep(fd: number): void {
  read(fd, new Uint8Array(8));
  timerSet(fd, ABSOLUTE | CANCEL_ON_SET, NEVER, null);
}
