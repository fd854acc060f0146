/** Makes the supervisor's decisions: events in, actions out, with no clock or system call. @module */
export * from "./graph.ts";
export * from "./machine.ts";
export * from "./messages.ts";
export { effectOf, isReady, runOf, type Service } from "./service.ts";
export { blockerOf, type State, type Status, statusOf } from "./status.ts";
