/** Runs a program detached, as daemon(8) does, with pidfiles, output files and restarts. @module */
export * from "./detach.ts";
export * from "./failure.ts";
export * from "./options.ts";
