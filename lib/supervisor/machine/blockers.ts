// What keeps a waiting service from starting, however far up its requirements that is.

import type { Dependencies } from "./dependencies.ts";
import type { Service } from "./service.ts";
import { describe, stateOf } from "./status.ts";

/** Why a waiting service will not start unless someone steps in, if that is so. */
export function blockerOf(service: Service, dependencies: Dependencies): string | undefined {
  for (const next of chainOf(service, dependencies)) {
    const state = stateOf(next), cause = dependencies.obstacleOf(next)?.cause;
    if (state === "waiting") {
      if (cause) return next === service ? cause : `waiting for ${next.spec.name}: ${cause}`;
    } else if (
      next.target !== "up" || state === "backoff" || next.attempts.failedWhile === "starting"
    ) {
      return `waiting for ${describe(next)}`;
    }
  }
  return undefined;
}

/** A requirement of a waiting service that has failed, and will not be tried again by itself. */
export function failedRequirementOf(
  service: Service,
  dependencies: Dependencies,
): Service | undefined {
  return chainOf(service, dependencies).find((next) =>
    stateOf(next) === "failed" && !next.spec.willRetry && !next.spec.brokenByReload
  );
}

/** Whether a service, or one that it waits for, cannot start until the configuration changes. */
export function obstacleAheadOf(service: Service, dependencies: Dependencies): boolean {
  return chainOf(service, dependencies).some((next) =>
    stateOf(next) === "waiting" && dependencies.obstacleOf(next)
  );
}

/** A service that waits, those that it waits for, and so on. Nothing, if it does not wait. */
function* chainOf(service: Service, dependencies: Dependencies): Generator<Service> {
  const chain = new Set(stateOf(service) === "waiting" ? [service] : []);
  for (const next of chain) {
    yield next;
    if (stateOf(next) !== "waiting") continue;
    for (const need of dependencies.unmetNeedsOf(next)) chain.add(need);
  }
}
