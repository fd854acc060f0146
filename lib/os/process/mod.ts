/** Spawns, reaps and signals children, and reads what /proc says of them. @module */
export * from "./capture.ts";
export * from "./cgroup.ts";
export * from "./children.ts";
export * from "./proc.ts";
export * from "./spawn.ts";
export * from "./usage.ts";
