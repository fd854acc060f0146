/** Makes the supervisor's decisions: events in, actions out, with no clock or system call. @module */
export { blockerOf } from "./blockers.ts";
export * from "./graph.ts";
export * from "./machine.ts";
export * from "./messages.ts";
export { effectOf, hasHadTurn, isReady, runOf, type Service } from "./service.ts";
export { type State, stateOf, type Status, statusOf } from "./status.ts";
