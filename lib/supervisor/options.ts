import type { Paths } from "../launch/mod.ts";
import type { LogFormat } from "./logs/mod.ts";
import type { RuntimeFileOptions } from "./runtime_files.ts";

/** How to supervise. */
export interface SuperviseOptions extends Paths, RuntimeFileOptions {
  /** Names or globs: start only these services, and what they require. */
  readonly only?: readonly string[];
  /** `prefix` by default. */
  readonly logFormat?: LogFormat;
  /** A folder for each service's `NAME.log`. */
  readonly logDir?: string;
  /** On a terminal, show a short local time and aligned names. For the `prefix` format. */
  readonly logOnTerminal?: "plain" | "coloured";
  /** Shut down on SIGTERM, SIGINT and SIGQUIT, reload on SIGHUP, and ignore other signals. */
  readonly handleSignals?: boolean;
}
