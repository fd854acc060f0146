/**
 * Makes every call to libc and the kernel. This door has what a process needs to set itself up and become another;
 * `process/mod.ts` and `io/mod.ts` have the rest, so that short commands start faster.
 * @module
 */
export * from "./credentials.ts";
export * from "./descriptors.ts";
export * from "./exec.ts";
export * from "./libc.ts";
export * from "./program.ts";
export * from "./resource_limits.ts";
export * from "./self.ts";
export * from "./signals.ts";
