import { nextTime, type Schedule, showTime } from "../launch/mod.ts";
import { awaitNextStep, watchClock } from "../os/io/mod.ts";
import { close } from "../os/mod.ts";
import type { Driver } from "./driver.ts";
import type { Loop, Watch } from "./loop.ts";
import type { Timer } from "./timers.ts";

/** A clock that is set back by more than this was wrong, and the times since then come again. */
const LONGEST_STEP_BACK = 3 * 3600_000;

/** When a job runs next. Times are by the wall clock for cron, and monotonic for `every`. */
export interface Appointment {
  readonly schedule: Schedule;
  readonly due: number;
  /** When it was last due. */
  readonly last?: number;
}

/** Tells the machine when a job of `RC_SCHEDULE` is due. It has one timer for each, and no tick. */
export class Scheduler {
  readonly appointments: Map<string, Appointment> = new Map();
  readonly #timers = new Map<string, Timer>();
  #clock?: { fd: number; watch: Watch };

  constructor(
    private readonly loop: Pick<Loop, "after" | "cancel" | "watch">,
    private readonly driver: Pick<Driver, "machine" | "send">,
  ) {}

  /** Brings the appointments of these services up to date with their records. */
  update(names: readonly string[]): void {
    for (const name of names) {
      const schedule = this.#scheduleOf(name), old = this.appointments.get(name);
      if (!schedule && !old) continue;
      if (JSON.stringify(schedule) !== JSON.stringify(old?.schedule)) {
        this.set(name, schedule && nextAfter(schedule));
      }
    }
  }

  /** Takes a predecessor's appointments. `shift` turns its monotonic times into ours. */
  resume(appointments: ReadonlyMap<string, Appointment>, shift: number): void {
    for (const [name, { schedule, due, last }] of appointments) {
      this.set(name, "cron" in schedule ? { schedule, due, last } : { schedule, due: due + shift });
    }
  }

  /** Makes or cancels an appointment. */
  set(name: string, appointment: Appointment | undefined): void {
    this.loop.cancel(this.#timers.get(name));
    this.#timers.delete(name);
    if (!appointment) return void this.appointments.delete(name);
    this.appointments.set(name, appointment);
    const wait = appointment.due - clockOf(appointment.schedule);
    this.#timers.set(name, this.loop.after(wait, () => this.#look(name)));
    if ("cron" in appointment.schedule) this.#watchClock();
  }

  /** The time of a job's next run, in its own zone. */
  nextRunOf(name: string): string | undefined {
    const next = this.appointments.get(name);
    return next && showTime(next.due + (Date.now() - clockOf(next.schedule)), next.schedule.zone);
  }

  /** Stops watching the clock. */
  close(): void {
    this.#clock?.watch.cancel();
    if (this.#clock) close(this.#clock.fd);
  }

  #scheduleOf(name: string): Schedule | undefined {
    const service = this.driver.machine.services.get(name);
    if (service?.spec.position !== "YES" || service.spec.problem || service.target === "held") {
      return undefined;
    }
    const wasStarted = service.target === "up" || this.appointments.has(name);
    return service.spec.autostart || wasStarted ? service.spec.settings.schedule : undefined;
  }

  /** However many times have passed, that is one run. */
  #look(name: string): void {
    const { schedule, due, last } = this.appointments.get(name)!;
    if (clockOf(schedule) < due) {
      return this.set(
        name,
        "cron" in schedule ? nextAfter(schedule, last) : { schedule, due, last },
      );
    }
    this.set(name, nextAfter(schedule, due));
    this.driver.send({ type: "due", name });
  }

  #watchClock(): void {
    if (this.#clock) return;
    const fd = watchClock();
    const watch = this.loop.watch(fd, () => {
      awaitNextStep(fd);
      for (const name of [...this.appointments.keys()]) this.#look(name);
    });
    this.#clock = { fd, watch };
  }
}

function clockOf(schedule: Schedule): number {
  return "cron" in schedule ? Date.now() : performance.now();
}

function nextAfter(schedule: Schedule, last?: number): Appointment | undefined {
  const now = clockOf(schedule);
  if ("every" in schedule) {
    const due = now + schedule.every - (last === undefined ? 0 : (now - last) % schedule.every);
    return { schedule, due, last };
  }
  const isAhead = last !== undefined && last > now && last - now <= LONGEST_STEP_BACK;
  const due = nextTime(schedule, isAhead ? last : now);
  return due === undefined ? undefined : { schedule, due, last };
}
