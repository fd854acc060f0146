// The machine's record of a service. It is plain data, and JSON can hold it.

import type { Spec } from "./messages.ts";

/** What is known of a run from its start to its end. */
export interface RunInfo {
  /** The generation of the spec that it started from. */
  readonly generation: number;
  /** When its first main process started; until then, when the run did. */
  startedAt: number;
  /** The main process, while there is one. */
  pid?: number;
  /** It is a script that has started, and has no process to follow. */
  processless: boolean;
  /** What it last said of itself. */
  statusText?: string;
}

/** How a run came to end without being asked to. */
export interface Ending {
  readonly failed: boolean;
  readonly cause: string;
  /** The main process's exit status, if that is what ended it. */
  readonly status?: number;
  /** It had no launch, and trying again by itself would not give it one. */
  readonly unresolved?: boolean;
  readonly inBackground?: boolean;
}

/** Where a service is. `lifecycle.ts` has the transitions. */
export type Phase =
  | { readonly kind: "idle" }
  | {
    readonly kind: "starting";
    readonly run: RunInfo;
    deadline?: number;
    failedProbes: number;
    awaited?: string;
  }
  | { readonly kind: "running"; readonly run: RunInfo; failedProbes: number; healthyAt: number }
  | {
    readonly kind: "stopping";
    readonly run: RunInfo;
    readonly ending?: Ending;
    deadline: number;
    kills: number;
  }
  | { readonly kind: "backoff"; readonly cause: string; readonly retryAt: number }
  | { readonly kind: "done"; readonly remark?: string }
  | { readonly kind: "failed"; readonly cause: string };

/** A phase of one of these kinds. */
export type PhaseOf<Kind extends Phase["kind"]> = Extract<Phase, { kind: Kind }>;

/** Where a service should be. `held` is down by an operator's word, which a reload respects. */
export type Target = "up" | "down" | "held";

/** What has gone wrong since a service was last asked to start. */
export interface Attempts {
  /** Ends in a row without a steady run between them. */
  quickEnds: number;
  /** Failures in a row, likewise. */
  failures: number;
  /** When the last failure came: `starting` turns into `running` once a later run is ready. */
  failedWhile?: "starting" | "running";
}

/** One service. */
export interface Service {
  spec: Spec;
  phase: Phase;
  target: Target;
  /** It was asked to go down, and has not yet. In a restart, its target is `up` meanwhile. */
  leaving: boolean;
  /** It is no longer in the configuration, and is forgotten once it is down. */
  removed: boolean;
  attempts: Attempts;
  restarts: number;
  lastExit?: number;
  /** Why its last run ended. */
  lastEnd?: string;
}

/** The record of a service that has never run. */
export function newService(spec: Spec): Service {
  return {
    spec,
    phase: { kind: "idle" },
    target: "down",
    leaving: false,
    removed: false,
    attempts: { quickEnds: 0, failures: 0 },
    restarts: 0,
  };
}

/** The run that a service has, if any. */
export function runOf({ phase }: Service): RunInfo | undefined {
  return "run" in phase ? phase.run : undefined;
}

/** Whether a run is under way that has not been told to end. */
export function isUp(phase: Phase): phase is PhaseOf<"starting" | "running"> {
  return phase.kind === "starting" || phase.kind === "running";
}

/** Whether those that require a service may start. */
export function isReady({ leaving, phase }: Service): boolean {
  return !leaving && (phase.kind === "running" || phase.kind === "done");
}

/** Whether those that merely follow it may start: it is ready, has had its turn, or is not coming. */
export function hasHadTurn(service: Service): boolean {
  const { attempts, target, spec } = service;
  return isReady(service) || attempts.failedWhile !== undefined ||
    (target !== "up" && !(spec.pending && spec.autostart));
}

/** What a new definition does to a service. A dry run and the machine both ask this. */
export function effectOf(
  service: Service | undefined,
  spec: Spec | undefined,
): "start" | "stop" | "restart" | "none" {
  if (!spec || spec.position === "NO") {
    return service && (service.target === "up" || isUp(service.phase)) ? "stop" : "none";
  }
  if (spec.position !== "YES" || spec.pending || spec.problem) return "none";
  // A job runs at its times, and a run that is under way may finish.
  if (spec.settings.schedule) {
    return service?.target === "up" && !service.spec.settings.schedule ? "stop" : "none";
  }
  if (!service) return spec.autostart ? "start" : "none";
  const { spec: old, phase, target } = service;
  if (target === "held") return "none";
  if (isUp(phase) && target === "up") {
    return phase.run.generation === spec.generation ? "none" : "restart";
  }
  if (!spec.autostart && target !== "up") return "none";
  const changed = old.generation !== spec.generation || old.settings.schedule !== undefined ||
    (spec.autostart && !old.autostart);
  return changed || old.position !== "YES" || old.pending || old.problem ? "start" : "none";
}

/** A record whose times are later by `shift`. */
export function shiftTimes(service: Service, shift: number): Service {
  const phase = { ...service.phase };
  if ("run" in phase) phase.run = { ...phase.run, startedAt: phase.run.startedAt + shift };
  if ("deadline" in phase && phase.deadline !== undefined) phase.deadline += shift;
  if (phase.kind === "running") phase.healthyAt += shift;
  if (phase.kind === "backoff") phase.retryAt += shift;
  return { ...service, phase };
}
