import { toText } from "../../base/mod.ts";
import { close, OPEN, read } from "../../os/mod.ts";
import { openGuarded } from "../../os/io/mod.ts";

/** The pid that a file names, if it is a plain file that names one. Its writer is not trusted. */
export function readPidFile(path: string): number | undefined {
  const fd = openGuarded(path, OPEN.READ | OPEN.NONBLOCK);
  if (fd < 0) return undefined;
  const start = new Uint8Array(32);
  const count = read(fd, start);
  close(fd);
  // Only the first line counts, as postgres has more to say.
  const digits = /^\s*(\d{1,9})\s*?(\n|$)/.exec(toText(start.subarray(0, Math.max(count, 0))))?.[1];
  return digits === undefined ? undefined : Number(digits);
}
