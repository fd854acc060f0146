import type { Position } from "../../conf/mod.ts";
import type { Settings } from "../../launch/mod.ts";
import type { Headers } from "../../stubs/mod.ts";

/** What the configuration says of a service. */
export interface Spec {
  readonly name: string;
  /** For an instance, the service that it is one of. That name means all of them. */
  readonly pool?: string;
  readonly position: Position;
  /** Whether it starts without being asked to. */
  readonly autostart: boolean;
  readonly settings: Settings;
  readonly headers: Headers;
  /** Changes when the service must restart to match the configuration. */
  readonly generation: number;
  /** Its stub has yet to answer. */
  readonly pending?: boolean;
  /** Why it cannot be launched, whatever else happens before the next reload. */
  readonly problem?: string;
  /** That problem is a stub's failure to answer, and it will be asked again. */
  readonly willRetry?: boolean;
  /** It did not resolve at the reload that brought it. Such a slip ends no supervisor. */
  readonly brokenByReload?: boolean;
}

/** A service has two timers: one for its phase, one for its next probe. */
export type TimerName = "phase" | "probe";

/** What happened to one run of a service. A run ends with `gone`, and only after `terminate`. */
export type RunEvent =
  /** Users or files have changed since the load, and may have changed the settings. */
  | { readonly type: "resolved"; readonly settings: Settings }
  | { readonly type: "unresolved"; readonly cause: string }
  | { readonly type: "spawned"; readonly pid: number }
  /** A script with no process has started, and will need its `stop`. */
  | { readonly type: "settled" }
  /** There is no main process for now, and this is what the run waits for; without `what`, nothing. */
  | { readonly type: "awaiting"; readonly what?: string }
  /** sd_notify's READY, STATUS and EXTEND_TIMEOUT_USEC. */
  | { readonly type: "notified" }
  | { readonly type: "status"; readonly text: string }
  | { readonly type: "extend"; readonly milliseconds: number }
  | { readonly type: "probed"; readonly failure?: string }
  /** The main process ended or never started. `status` is absent if it cannot be known. */
  | {
    readonly type: "exited";
    readonly status?: number;
    readonly cause: string;
    /** It left other processes behind, as a daemon that forks does. */
    readonly inBackground?: boolean;
  }
  /** No process of the run is left. */
  | { readonly type: "gone" };

/** Something that the machine must decide on. */
export type Event =
  | {
    readonly type: "define";
    readonly specs: readonly Spec[];
    readonly removed?: readonly string[];
    /** Only in the first definition: services that an earlier supervisor left running. */
    readonly stale?: readonly string[];
  }
  /** With `alone`, those that require them keep running. */
  | {
    readonly type: "start" | "stop" | "restart";
    readonly names: readonly string[];
    readonly alone?: boolean;
  }
  /** After the machine's `restore`: makes the moves that the records allow. */
  | { readonly type: "resume" }
  /** A job's time has come. */
  | { readonly type: "due"; readonly name: string }
  /** With `now`, every process is killed at once. */
  | { readonly type: "shutdown"; readonly now?: boolean }
  | { readonly name: string } & (RunEvent | { readonly type: "timer"; readonly timer: TimerName });

/** What someone who waits on a start or a stop may hear. `exited` is the clean end of a run, `failed` any other, and `refused` a start that will not be made. */
export type News = "ready" | "down" | "exited" | "failed" | "refused";

/** Something that the driver must do. */
export type Action =
  | { readonly do: "finish"; readonly status: number }
  | { readonly spec: Spec }
    & (
      | { readonly do: "spawn" | "terminate" | "kill" }
      | { readonly do: "probe"; readonly of: "ready" | "health" }
      /** Replaces the timer; without `after`, cancels it. */
      | { readonly do: "timer"; readonly timer: TimerName; readonly after?: number }
      /** For `RC_ON_FAILURE`. */
      | { readonly do: "alert"; readonly cause: string; readonly status?: number }
      | { readonly do: "log"; readonly text: string }
      | { readonly do: "announce"; readonly news: News; readonly cause?: string }
    );
