/** Hands a running supervisor over to another program, in the same process. @module */
export * from "./handover.ts";
export * from "./program.ts";
export * from "./upgrader.ts";
