/** Reads rc.conf: it decodes, parses, follows `source`, makes aliases and looks values up. @module */
export * from "./configuration.ts";
export * from "./files.ts";
export * from "./layers.ts";
export * from "./other_formats.ts";
export * from "./scope.ts";
export * from "./statements.ts";
export { type Alias, truthOf } from "./aliases.ts";
export { hiddenBy, isNativeName } from "./shell_lines.ts";
export * from "./syntax.ts";
export type { SavedConfiguration } from "./saved.ts";
