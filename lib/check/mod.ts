/** Tells a user what is wrong with a configuration, and why a service runs as it does. @module */
export * from "./check.ts";
export * from "./explain.ts";
export * from "./masking.ts";
export type { Finding } from "./findings.ts";
