/** Holds rc.subr, and runs the FreeBSD-style scripts that use it. @module */

export { scriptCommand } from "./command.ts";
export { configCommand } from "./config.ts";
export { parseConfig, parseQuery, QUERY_ARGS, type ScriptFacts } from "./query.ts";
export { subrText } from "./text.ts";
