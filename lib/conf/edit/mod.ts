/** Changes rc.conf in place, safely and with no other byte touched. @module */
export * from "./edit.ts";
