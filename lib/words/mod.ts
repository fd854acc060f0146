/** Reads quotes and references, from text to tree to words, and touches nothing else. @module */
export * from "./expand.ts";
export * from "./globs.ts";
export * from "./look_alikes.ts";
export * from "./names.ts";
export * from "./quote.ts";
export * from "./scanner.ts";
export * from "./tree.ts";
