/** Carries services' output from their pipes to standard output, files and `rc logs`. @module */
export { countLines, type LogFormat, timestamp } from "./format.ts";
export * from "./logger.ts";
export type { LogPipe } from "./log_pipe.ts";
