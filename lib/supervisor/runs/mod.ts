/** Sees one run of a service through, from its spawn until no process of it is left. @module */
export * from "./hooks.ts";
export * from "./native_run.ts";
export * from "./probes.ts";
export * from "./run.ts";
export * from "./held_sockets.ts";
