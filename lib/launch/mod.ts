/** Turns configuration and stub into one plain value: argv, environment and settings. @module */
export * from "./commands.ts";
export * from "./env_file.ts";
export * from "./environment.ts";
export * from "./forms.ts";
export * from "./host.ts";
export { idOf } from "./identity.ts";
export * from "./launch.ts";
export { wrapperOf } from "./protocol.ts";
export * from "./passing.ts";
export * from "./questions.ts";
export * from "./resolver.ts";
export * from "./secrets.ts";
export * from "./settings.ts";
export * from "./template.ts";
export * from "./schedule.ts";
export * from "./sockets.ts";
