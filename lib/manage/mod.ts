/** Changes a configuration on a user's behalf: switches, values and starter files. @module */
export * from "./scaffold.ts";
export * from "./switches.ts";
export * from "./values.ts";
export * from "./edits.ts";
