/** Installs rc, its C library and its systemd unit, without harming anyone else's files. @module */
export * from "./install.ts";
export * from "./libc.ts";
export * from "./systemd_unit.ts";
