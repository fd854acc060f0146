/** Reads the syntax of sh, and runs none of it. @module */
export * from "./invocations.ts";
export * from "./parser.ts";
