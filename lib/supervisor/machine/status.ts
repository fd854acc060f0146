import { type Settings, showDuration } from "../../launch/mod.ts";
import type { Dependencies } from "./dependencies.ts";
import { isUp, type PhaseOf, runOf, type Service } from "./service.ts";

/** A service's state, as `rc status` shows it. */
export type State =
  | "disabled"
  | "stopped"
  | "scheduled"
  | "waiting"
  | "starting"
  | "running"
  | "stopping"
  | "backoff"
  | "done"
  | "failed";

/** One row of `rc status --json`. */
export interface Status {
  readonly name: string;
  readonly state: State;
  readonly pid: number | null;
  readonly uptime_s: number | null;
  readonly restarts: number;
  /** The main process's last exit status; 128 plus the number for a signal. */
  readonly last_exit: number | null;
  /** What it waits for, why it failed, or what it says of itself. */
  readonly reason: string | null;
  /** Only for a job that has one: the time of its next run, in its own zone. */
  readonly next_run?: string;
}

/** Describes a service at monotonic time `now`. */
export function statusOf(service: Service, dependencies: Dependencies, now: number): Status {
  const run = runOf(service);
  return {
    name: service.spec.name,
    state: stateOf(service),
    pid: run?.pid ?? null,
    uptime_s: run?.pid === undefined ? null : Math.floor((now - run.startedAt) / 100) / 10,
    restarts: service.restarts,
    last_exit: service.lastExit ?? null,
    reason: reasonOf(service, dependencies, now) ?? null,
  };
}

/** The state that a record amounts to. */
export function stateOf({ spec, phase, leaving, target }: Service): State {
  if ("run" in phase) {
    if (leaving) return "stopping";
    return phase.kind === "running" && phase.run.processless ? "done" : phase.kind;
  }
  if (spec.position === "NO") return "disabled";
  if (spec.problem) return "failed";
  if (phase.kind !== "idle") return phase.kind;
  if (target === "up" || spec.pending) return "waiting";
  const isDue = spec.settings.schedule && spec.position === "YES" && spec.autostart &&
    target !== "held";
  return isDue ? "scheduled" : "stopped";
}

function reasonOf(service: Service, dependencies: Dependencies, now: number): string | undefined {
  const { spec, phase } = service;
  if (isUp(phase) && service.leaving) {
    const first = [...dependencies.dependentsOf(service).keys()].filter(({ leaving }) => leaving);
    return `waiting for ${first.slice(0, 5).map(({ spec }) => spec.name).join(", ")} to stop`;
  }
  switch (phase.kind) {
    case "idle":
      if (stateOf(service) !== "waiting") return spec.problem;
      if (spec.pending) return "waiting for its stub to answer";
      return dependencies.obstacleOf(service)?.cause ??
        `waiting for ${
          dependencies.unmetNeedsOf(service).map(describe).join(", ") || "others to stop"
        }`;
    case "starting":
      return phase.run.statusText || awaitedBy(phase, spec.settings);
    case "running":
      return phase.run.statusText || undefined;
    case "stopping":
      return phase.ending?.failed ? phase.ending.cause : phase.run.statusText || undefined;
    case "done":
      return phase.remark;
    case "backoff":
      return `${phase.cause}; restarting in ${showDuration(Math.max(0, phase.retryAt - now))}`;
    case "failed":
      return phase.cause;
  }
}

/** `db (stopped)`. */
export function describe(service: Service): string {
  return `${service.spec.name} (${service.removed ? "unknown" : stateOf(service)})`;
}

function awaitedBy({ awaited, run }: PhaseOf<"starting">, settings: Settings): string | undefined {
  if (awaited) return `waiting for ${awaited}`;
  if (settings.oneshot) return "waiting for it to finish";
  return run.pid === undefined && !run.processless
    ? undefined
    : `waiting for ${settings.ready.text}`;
}
