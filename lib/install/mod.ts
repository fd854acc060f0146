/** Puts files in place without harming anyone else's. @module */
export * from "./install.ts";
