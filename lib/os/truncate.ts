import { libc } from "./libc.ts";

const ftruncate = libc("ftruncate", ["i32", "i64"], "i32");

/** Empties an open file. */
export function truncate(fd: number): void {
  ftruncate(fd, 0n);
}
