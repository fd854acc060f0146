/** Holds rc.subr, and runs the FreeBSD-style scripts that use it. @module */

export { type ScriptCommand, scriptCommand, type ScriptOptions } from "./command.ts";
export { configCommand } from "./config.ts";
export {
  type LoadedConfig,
  parseConfig,
  parseQuery,
  QUERY_ARGS,
  type ScriptFacts,
} from "./query.ts";
export { subrText } from "./text.ts";
