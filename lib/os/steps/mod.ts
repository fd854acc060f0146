/** Runs the system calls that turn a process into a program, where JavaScript cannot. @module */
export * from "./setup.ts";
export * from "./table.ts";
