// A client sends one line. A line that starts with `{` is a Request. The answer is a line feed at
// once, so that a client can tell a slow command from a hung supervisor; then a Reply, on one line;
// then, for `logs`, the lines themselves. Any other line is rustrc's protocol.

import type { Plan } from "../plan.ts";
import type { Status } from "../machine/mod.ts";

/** What a client asks. Names may be globs. */
export type Request = Command & { /** Asks for {@link Reply.files}. */ with_files?: boolean };

type Command =
  | { command: "status" | "stop" | "reload_services"; names: string[] }
  /** `settle_ms` is how long to watch a service that has no readiness check. */
  | { command: "start" | "restart"; names: string[]; settle_ms?: number }
  | { command: "signal"; names: string[]; signal: number }
  | { command: "reload"; dry_run: boolean }
  | { command: "logs"; names: string[]; lines?: number; follow: boolean };

/** How a command went for one service, or for a name that matched none. */
export interface Result {
  readonly name: string;
  /** Absent on success. */
  readonly error?: string;
  /** With `settle_ms`, the last lines of a run that failed. */
  readonly lines?: readonly string[];
}

/** The answer to a {@link Request}. */
export interface Reply {
  /** Set if the request as a whole failed. */
  readonly error?: string;
  readonly results?: readonly Result[];
  readonly services?: readonly Status[];
  readonly plan?: Plan;
  readonly files?: FilesRead;
}

/** The rc.conf files and rc.d folders that a supervisor reads, with every link followed. */
export interface FilesRead {
  readonly conf: readonly string[];
  readonly stubs: readonly string[];
}
