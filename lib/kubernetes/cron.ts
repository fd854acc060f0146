import { RcError, showValue } from "../base/mod.ts";
import type { Schedule } from "../launch/mod.ts";

const DAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];
const ITEM = /^(\*|(\d+|[a-z]{3})(-(\d+|[a-z]{3}))?)(\/\d+)?$/i;
const [MINUTE, HOUR] = [60_000, 3_600_000];

/** A schedule as a CronJob writes it. Throws if no CronJob runs at those times. */
export function cronExpression(schedule: Schedule): string {
  if ("every" in schedule) return everyInterval(schedule.every);
  if (schedule.cron.startsWith("@")) return schedule.cron.toLowerCase();
  const fields = schedule.cron.replaceAll("?", "*").split(/\s+/);
  if (fields.length > 5 && !/^0+$/.test(fields.shift()!)) {
    throw refusal("a CronJob has no field for seconds", "make that field 0, or leave it out");
  }
  if (!fields.every((field) => field.split(",").every((item) => ITEM.test(item)))) {
    throw refusal("a CronJob knows no L, W, # or +", "use numbers, ranges and steps");
  }
  return fields.with(4, fields[4].split(",").map(withSundayAsZero).join(",")).join(" ");
}

/** A zone as Kubernetes spells it. Throws if it knows no such zone. */
export function zoneName(zone: string): string {
  try {
    const name = Temporal.Now.zonedDateTimeISO(zone).timeZoneId;
    if (/^[A-Z]/.test(name)) return name;
  } catch {
    // It is an abbreviation.
  }
  throw refusal(
    `a CronJob cannot have the zone ${showValue(zone)}`,
    "set TZ to a name such as Europe/Berlin or UTC",
  );
}

function everyInterval(interval: number): string {
  const step = (unit: number) => interval === unit ? "*" : `*/${interval / unit}`;
  if (interval === HOUR * 24) return "0 0 * * *";
  if (interval % HOUR === 0 && HOUR * 24 % interval === 0) return `0 ${step(HOUR)} * * *`;
  if (interval % MINUTE === 0 && HOUR % interval === 0) return `${step(MINUTE)} * * * *`;
  throw refusal(
    "a CronJob cannot keep this interval",
    "use minutes that divide an hour, hours that divide a day, or a cron expression",
  );
}

/** Kubernetes' week ends with 6, so it has no day 7 and no range that ends on Sunday. */
function withSundayAsZero(item: string): string {
  const [range, step = "1"] = item.toLowerCase().split("/");
  const [first, last = first] = range.split("-").map((day, index) =>
    day === "sun" && index > 0 ? 7 : DAYS.includes(day) ? DAYS.indexOf(day) : Number(day)
  );
  if (last !== 7) return item;
  const days = new Set<number>();
  for (let day = first; day <= last; day += Number(step)) days.add(day % 7);
  return [...days].join(",");
}

function refusal(message: string, fix: string): RcError {
  return new RcError("failure", `RC_SCHEDULE: ${message}`, { fix });
}
