import { libc } from "../mod.ts";

const clockGettime = libc("clock_gettime", ["i32", "buffer"], "i32");

/** CLOCK_MONOTONIC, in microseconds. Unlike `performance.now()`, all processes share its zero. */
export function monotonicMicroseconds(): bigint {
  const time = new BigInt64Array(2);
  clockGettime(1, time);
  return time[0] * 1_000_000n + time[1] / 1000n;
}
