import type { Spec } from "./messages.ts";

/** Where a service's current run is. */
export type Phase = "idle" | "starting" | "running" | "stopping" | "backoff";

/** The machine's record of one service. */
export class Service {
  phase: Phase = "idle";
  /** It should run, once it can. */
  wanted = false;
  /** An operator stopped it, which a reload respects. */
  held = false;
  /** It was asked to go down, and has not yet. It may be wanted again afterwards. */
  leaving = false;
  /** It is no longer in the configuration, and is forgotten once it is down. */
  removed = false;
  /** How it ended, if it will not run again by itself. */
  outcome?: "done" | "failed";
  /** It has failed since it was last asked to start. */
  failedSinceStart = false;
  /** Its last run ended before it was ready. */
  failedToStart = false;

  /** The generation that this run started from, and whether it is a script without a process. */
  generation = 0;
  processless = false;
  pid?: number;
  startedAt = 0;
  restarts = 0;
  lastExit?: number;
  /** The main process's status in this run. */
  exitStatus?: number;
  /** Why the last run ended. */
  cause?: string;
  /** Whether that was a failure. */
  failed = false;
  /** Ends in a row without a long run between them. */
  quickEnds = 0;
  /** Probes that failed in a row, and why the last one did. */
  misses = 0;
  probeFailure?: string;
  kills = 0;
  retryAt = 0;

  /** Those before it and after it; true where the later one requires the earlier. */
  needs: ReadonlyMap<Service, boolean> = NOBODY;
  dependents?: Map<Service, boolean>;
  obstacle?: string;
  /** Counts, so that an event need not look at all of a service's neighbours. */
  unmetNeeds = 0;
  leavingDependents = 0;
  /** What those counts of its neighbours assume about it. */
  shown = { ready: false, letsFollowersStart: false, leaving: false };

  constructor(public spec: Spec) {}

  /** A run is under way that has not been told to end. */
  get up(): boolean {
    return this.phase === "starting" || this.phase === "running";
  }

  /** Those that require it may start. */
  get ready(): boolean {
    return !this.leaving &&
      (this.phase === "running" || this.outcome === "done");
  }

  /** Those that merely follow it may start: it is ready, or has had its turn, or is not coming. */
  get letsFollowersStart(): boolean {
    return this.ready || this.failedSinceStart || !(this.wanted || this.spec.pending);
  }

  /** The needs that hold it back. */
  get unmet(): Service[] {
    return [...this.needs].filter(([need, required]) =>
      !(required ? need.ready : need.letsFollowersStart)
    )
      .map(([need]) => need);
  }
}

const NOBODY: ReadonlyMap<Service, boolean> = new Map();

/** What a new definition does to a service. A dry run and the machine both ask this. */
export function effectOf(
  service: Service | undefined,
  spec: Spec | undefined,
): "start" | "stop" | "restart" | "none" {
  if (!spec || spec.position === "NO") return service?.wanted || service?.up ? "stop" : "none";
  if (spec.position !== "YES" || spec.pending || spec.problem || service?.held) return "none";
  if (!service) return "start";
  const old = service.spec;
  if (service.up && service.wanted) {
    return service.generation === spec.generation ? "none" : "restart";
  }
  const changed = old.generation !== spec.generation;
  return changed || old.position !== "YES" || old.pending || old.problem ? "start" : "none";
}
