import { showDuration } from "../../launch/mod.ts";
import type { Dependencies } from "./dependencies.ts";
import { isUp, runOf, type Service } from "./service.ts";

/** A service's state, as `rc status` shows it. */
export type State =
  | "disabled"
  | "stopped"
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
  /** What it waits for, or why it failed. */
  readonly reason: string | null;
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

/** Why a waiting service will not start unless someone steps in, if that is so. */
export function blockerOf(service: Service, dependencies: Dependencies): string | undefined {
  if (stateOf(service) !== "waiting") return undefined;
  const waiting = new Set([service]);
  for (const next of waiting) {
    const cause = dependencies.obstacleOf(next)?.cause;
    if (cause) return next === service ? cause : `waiting for ${next.spec.name}: ${cause}`;
    for (const need of dependencies.unmetNeedsOf(next)) {
      const state = stateOf(need);
      if (state === "waiting") waiting.add(need);
      else if (
        need.target !== "up" || state === "backoff" || need.attempts.failedWhile === "starting"
      ) return `waiting for ${describe(need)}`;
    }
  }
  return undefined;
}

function stateOf({ spec, phase, leaving, target }: Service): State {
  if ("run" in phase) {
    if (leaving) return "stopping";
    return phase.kind === "running" && phase.run.processless ? "done" : phase.kind;
  }
  if (spec.position === "NO") return "disabled";
  if (spec.problem) return "failed";
  if (phase.kind !== "idle") return phase.kind;
  return target === "up" || spec.pending ? "waiting" : "stopped";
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
      if (spec.settings.oneshot) return "waiting for it to finish";
      if (phase.run.pid === undefined && !phase.run.processless) return undefined;
      return `waiting for ${phase.awaited ?? spec.settings.ready.text}`;
    case "stopping":
      return phase.ending?.failed ? phase.ending.cause : undefined;
    case "backoff":
      return `${phase.cause}; restarting in ${showDuration(Math.max(0, phase.retryAt - now))}`;
    case "failed":
      return phase.cause;
  }
}

function describe(service: Service): string {
  return `${service.spec.name} (${service.removed ? "unknown" : stateOf(service)})`;
}
