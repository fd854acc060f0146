/** Starts processes, knows whose they are, and ends all of them. @module */
export * from "./cgroups.ts";
export * from "./exit_watch.ts";
export * from "./helpers.ts";
export * from "./tracker.ts";
export * from "./state_file.ts";
export * from "./recovery.ts";
export * from "./marks.ts";
export * from "./spawn_queue.ts";
