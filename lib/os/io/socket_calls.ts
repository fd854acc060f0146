// What sockets of every family are made with.

import { libc } from "../libc.ts";

/** socket(2). */
export const socket = libc("socket", ["i32", "i32", "i32"], "i32");
/** bind(2). */
export const bind = libc("bind", ["i32", "buffer", "u32"], "i32");
/** listen(2). */
export const listen = libc("listen", ["i32", "i32"], "i32");
/** setsockopt(2). */
export const setsockopt = libc("setsockopt", ["i32", "i32", "i32", "buffer", "u32"], "i32");

/** `SOCK_STREAM`. */
export const STREAM = 1;
/** `SOL_SOCKET`. */
export const SOCKET_LEVEL = 1;
