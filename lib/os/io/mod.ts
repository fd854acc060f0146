/** Waits on many descriptors, and talks over sockets. @module */
export * from "./addresses.ts";
export * from "./background_write.ts";
export * from "./clock_steps.ts";
export * from "./guarded_paths.ts";
export * from "./inotify.ts";
export * from "./listening.ts";
export * from "./memory.ts";
export * from "./notify_socket.ts";
export * from "./poller.ts";
export * from "./pseudo_terminal.ts";
export * from "./signal_event.ts";
export * from "./unix_socket.ts";
