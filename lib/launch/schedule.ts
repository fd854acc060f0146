// RC_SCHEDULE: its forms, and the times that they mean.

import { causeOf, parseDuration, RcError, showValue } from "../base/mod.ts";
import { libraryFile } from "./libraries.ts";

/** When a job runs. Without a `zone`, times are in the supervisor's own. */
export type Schedule =
  & { readonly zone?: string }
  & ({ readonly cron: string } | { readonly every: number });

interface Cron {
  nextRun(after: Date): Date | null;
}

let library: (new (pattern: string, options: { timezone?: string }) => Cron) | undefined;

/** Reads `every DURATION`, or a cron expression. Throws if croner knows what is wrong with it. */
export function parseSchedule(text: string): Schedule | undefined {
  const interval = /^@?every\s+(.+)$/.exec(text)?.[1];
  if (interval !== undefined) {
    const every = parseDuration(interval);
    return every ? { every } : undefined;
  }
  // croner would also take a date.
  if (!/^(@\w+|[^\s:]+(\s+[^\s:]+){4,5})$/.test(text)) return undefined;
  let cause = "no such day ever comes";
  try {
    if (nextTime({ cron: text }, Date.now()) !== undefined) return { cron: text };
  } catch (error) {
    if (error instanceof RcError) throw error;
    cause = causeOf(error).replace(/^Cron\w*: /, "");
  }
  throw new RcError("unbound", `${showValue(text)} is no schedule: ${cause}`, {
    kind: "bad-setting",
    fix: "write minute, hour, day, month and weekday, as in 30 4 * * mon-fri",
  });
}

/** A schedule in the time zone that a service's `TZ` names. Throws if there is no such zone. */
export function inZoneOf(schedule: Schedule, tz: string | undefined): Schedule {
  if (tz === undefined) return schedule;
  const zone = tz.replace(/^:?(\/usr\/share\/zoneinfo\/)?/, "") || "UTC";
  try {
    new Intl.DateTimeFormat("en", { timeZone: zone });
  } catch {
    throw new RcError("unbound", `TZ is ${showValue(tz)}, which RC_SCHEDULE does not know`, {
      kind: "bad-setting",
      fix: "use a name such as Europe/Berlin or UTC",
    });
  }
  return { ...schedule, zone };
}

/** The first time after `after` that an expression means. Both are in milliseconds since 1970. */
export function nextTime(
  { cron, zone }: Schedule & { cron: string },
  after: number,
): number | undefined {
  // Not by import(): settings are read synchronously, and most configurations need no library.
  const source = () => Deno.readTextFileSync(libraryFile("croner", "dist/croner.umd.js"));
  library ??= new Function(`${source()}\nreturn Cron;`)() as NonNullable<typeof library>;
  return new library(cron, { timezone: zone }).nextRun(new Date(after))?.getTime();
}

/** A time as in `2026-03-29T04:30:00+02:00`. */
export function showTime(time: number, zone: string | undefined): string {
  const instant = Temporal.Instant.fromEpochMilliseconds(Math.round(time));
  return instant.toString({ timeZone: zone ?? Temporal.Now.timeZoneId(), smallestUnit: "second" });
}
