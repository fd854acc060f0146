/** Finds the stubs in rc.d, tells their kinds apart, and reads them. @module */
export * from "./folders.ts";
export * from "./headers.ts";
export * from "./rcscript.ts";
export * from "./stub.ts";
