/** Keeps services running: a pure state machine, and the driver around it. @module */
export { supervise, type Supervisor } from "./supervisor.ts";
export type { Change, Plan } from "./plan.ts";
export type { Result } from "./control/protocol.ts";
export type { LogFormat } from "./logs/mod.ts";
export type { State, Status } from "./machine/mod.ts";
export type { SuperviseOptions } from "./options.ts";
