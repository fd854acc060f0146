// A client sends one line. A line that starts with `{` is a Request. The answer is a line feed at
// once, so that a client can tell a slow command from a hung supervisor; then a Reply, on one line;
// then, for `logs`, the lines themselves. Any other line is rustrc's protocol.

import type { Plan } from "../plan.ts";
import type { Status } from "../machine/mod.ts";

/** What a client asks. Names may be globs. */
export type Request = Command & {
  /** Asks for {@link Reply.files}. */
  with_files?: boolean;
  /** Asks for {@link Reply.newer_program}. */
  with_program?: boolean;
};

type Command =
  /** `usage` adds {@link UsageFields} to each row, and `long` {@link Details} too. */
  | { command: "status"; names: string[]; usage?: boolean; long?: boolean }
  | { command: "stop" | "reload_services"; names: string[] }
  /** `settle_ms` is how long to watch a service that has no readiness check. `apply` reloads these services alone, and waits for them. */
  | { command: "start" | "restart" | "apply"; names: string[]; settle_ms?: number }
  | { command: "signal"; names: string[]; signal: number }
  | { command: "reload"; dry_run: boolean }
  /** A rolling restart or reload. The reply comes at once; then a line for each {@link Progress}, and a {@link Verdict}. */
  | { command: "rolling_restart"; names: string[]; settle_ms?: number }
  | { command: "rolling_reload"; settle_ms?: number }
  /** The reply comes from the new program, whose absolute `path` is by default the supervisor's own. */
  | { command: "upgrade"; path?: string }
  /** The reply comes at once, and the connection ends with the supervisor. */
  | { command: "shutdown" }
  | {
    command: "logs";
    names: string[];
    lines?: number;
    follow: boolean;
    events?: boolean;
    since_ms?: number;
  };

/** What the present processes of a service have used; null if it has none. */
export interface UsageFields {
  readonly cpu_s: number | null;
  /** The sum of their resident sets. */
  readonly memory_bytes: number | null;
}

/** One process of a service. */
export interface ProcessRow extends UsageFields {
  readonly pid: number;
  readonly parent: number;
  readonly command: string;
}

/** The rest of `rc status --long`. */
export interface Details {
  readonly command: readonly string[];
  readonly processes: readonly ProcessRow[];
  readonly last_end: string | null;
  readonly lines: readonly string[];
}

/** A row of a status. */
export type StatusRow = Status & Partial<UsageFields & Details>;

/** How a command went for one service, or for a name that matched none. */
export interface Result {
  readonly name: string;
  /** Absent on success. */
  readonly error?: string;
  /** With `settle_ms`, the last lines of a run that failed. */
  readonly lines?: readonly string[];
}

/** One step of a rollout. */
export interface Progress {
  readonly name: string;
  readonly text: string;
  readonly failed?: boolean;
  /** The last lines of a run that failed. */
  readonly lines?: readonly string[];
}

/** The last line of a rollout. */
export interface Verdict {
  readonly complete: boolean;
  /** Set if it could not begin. */
  readonly error?: string;
}

/** The answer to a {@link Request}. */
export interface Reply {
  /** Set if the request as a whole failed. */
  readonly error?: string;
  readonly results?: readonly Result[];
  readonly services?: readonly StatusRow[];
  /** For `logs`, the enabled services among those selected. */
  readonly names?: readonly string[];
  readonly plan?: Plan;
  readonly files?: FilesRead;
  /** The supervisor's own path, if the file there has changed since it started. */
  readonly newer_program?: string;
  /** For `upgrade`, the two versions. */
  readonly upgraded?: { readonly from: string; readonly to: string };
  /** For `start` and `restart`, with `with_files`: the services that a reload would change. */
  readonly outdated?: readonly string[];
}

/** The rc.conf files and rc.d folders that a supervisor reads, with every link followed. */
export interface FilesRead {
  readonly conf: readonly string[];
  readonly stubs: readonly string[];
}

/** What a reload could not apply, and why. */
export function failuresIn(plan: Plan): { name: string; text: string }[] {
  return plan.flatMap(({ name, action, reason }) =>
    action === "keep" || action === "fail"
      ? { name, text: `${action === "keep" ? "stays as it was" : "cannot start"}: ${reason}` }
      : []
  );
}
