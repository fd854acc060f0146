// What follows the end of a run that nobody asked to end. Pure.

import type { Settings } from "../../launch/mod.ts";
import type { Spec } from "./messages.ts";
import type { Ending } from "./service.ts";

/** A run this long clears the counts of quick ends and of failures. */
export const STEADY = 10_000;

/** Whether a service runs again after `ending`, which made `failures` failures in a row. */
export function restartsAfter(
  { position, settings }: Spec,
  ending: Ending,
  failures: number,
): boolean {
  const { oneshot, restart, retries, critical, schedule } = settings;
  if (position !== "YES" || ending.unresolved || restart === "never") return false;
  if (!ending.failed && (oneshot || restart === "on-failure")) return false;
  return retries === undefined ? !critical && !schedule : failures <= retries;
}

/** Whether everything must stop once a service has ended for good with `ending`. */
export function isFatal({ position, settings, brokenByReload }: Spec, ending: Ending): boolean {
  if (!settings.critical || (settings.oneshot && !ending.failed)) return false;
  // A mistake that a reload has reported, or one in a MANUAL service, ends nothing else.
  return !ending.unresolved || (position === "YES" && !brokenByReload);
}

/** The pause before a restart. The first of `quickEnds` has none; `random` is from 0 up to 1. */
export function backoffDelay(
  { backoffMin, backoffMax }: Settings,
  quickEnds: number,
  random: number,
): number {
  return quickEnds <= 1
    ? 0
    : Math.min(backoffMin * 2 ** (quickEnds - 2) * (1 + random / 4), backoffMax);
}
