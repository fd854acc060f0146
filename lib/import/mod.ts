/** Turns supervisord files, Procfiles and systemd units into stubs and rc.conf lines. @module */
export * from "./import.ts";
export * from "./writing.ts";
