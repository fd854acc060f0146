/** Holds what every layer needs: errors, limits, bytes and paths. @module */
export * from "./bytes.ts";
export * from "./duration.ts";
export * from "./error.ts";
export * from "./limits.ts";
export * from "./paths.ts";
export * from "./suggest.ts";
