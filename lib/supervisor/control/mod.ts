/** Answers the control socket. Clients import `client.ts` alone, to start quickly. @module */
export * from "./controls.ts";
export * from "./requests.ts";
export * from "./server.ts";
