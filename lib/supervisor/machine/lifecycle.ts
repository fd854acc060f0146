import { showDuration } from "../../launch/mod.ts";
import type { Action, RunEvent, TimerName } from "./messages.ts";
import type { Service } from "./service.ts";

/** A run this long clears the count of quick ends. */
const STEADY = 10_000;
const KILL_INTERVAL = 1000;
/** Kills after which a shutdown stops waiting for a process that the kernel will not end. */
const MOST_KILLS = 5;

/** What a service's life cycle needs from the machine. */
export interface Context {
  readonly now: number;
  readonly shuttingDown: boolean;
  random(): number;
  emit(action: Action): void;
  shutDown(status: number): void;
}

/** One service's way from spawn to gone, and into back-off. It knows nothing of other services. */
export class Lifecycle {
  constructor(readonly context: Context) {}

  /** Begins a run. */
  spawn(service: Service): void {
    Object.assign(service, {
      phase: "starting",
      generation: service.spec.generation,
      processless: false,
      startedAt: this.context.now,
      misses: 0,
      kills: 0,
      failed: false,
    });
    service.probeFailure = service.exitStatus = undefined;
    this.context.emit({ do: "spawn", spec: service.spec });
    this.#timer(service, "phase", service.spec.settings.readyTimeout || undefined);
  }

  /** Begins to end a run. */
  terminate(service: Service): void {
    if (this.context.now - service.startedAt >= STEADY) service.quickEnds = 0;
    service.phase = "stopping";
    this.context.emit({ do: "terminate", spec: service.spec });
    this.#timer(service, "probe", undefined);
    this.#timer(service, "phase", service.spec.settings.stopTimeout);
  }

  /** Ends a back-off early. */
  wake(service: Service): void {
    if (service.phase !== "backoff") return;
    service.phase = "idle";
    this.#timer(service, "phase", undefined);
  }

  /** Starts, moves or ends the health checks of a running service. */
  scheduleHealth(service: Service): void {
    const { health, healthInterval } = service.spec.settings;
    if (service.phase === "running") this.#timer(service, "probe", health && healthInterval);
  }

  /** Takes news of the current run. News that comes too late for its phase is dropped. */
  handle(service: Service, event: RunEvent): void {
    const starting = service.phase === "starting";
    switch (event.type) {
      case "spawned":
        return this.#spawned(service, event.pid);
      case "settled":
        service.processless = true;
        if (starting) this.#awaitReady(service);
        return;
      case "notified":
        if (starting && !service.spec.settings.oneshot) this.#becomeReady(service);
        return;
      case "probed":
        return this.#probed(service, event.failure);
      case "exited":
        return this.#exited(service, event.status, event.cause);
      case "gone":
        if (service.phase === "stopping") this.#gone(service);
    }
  }

  /** Acts on a timer. */
  timeUp(service: Service, timer: TimerName): void {
    const { spec, phase } = service;
    if (timer === "probe") {
      if (service.up) {
        this.context.emit({ do: "probe", spec, of: phase === "starting" ? "ready" : "health" });
      }
    } else if (phase === "backoff") {
      service.phase = "idle";
      service.restarts++;
    } else if (phase === "starting") {
      const { readyTimeout, ready } = spec.settings;
      const awaited = service.probeFailure ?? (ready.kind === "started" ? "" : ready.text);
      const cause = `not ready: timed out after ${showDuration(readyTimeout)} (RC_READY_TIMEOUT)`;
      this.#end(service, true, awaited ? `${cause}, waiting for ${awaited}` : cause);
    } else if (phase === "stopping") this.#kill(service);
  }

  /** Writes to the supervisor's log. */
  log({ spec }: Service, text: string): void {
    this.context.emit({ do: "log", spec, text });
  }

  /** Tells whoever waits for a start or a stop. */
  announce({ spec }: Service, news: "ready" | "down" | "failed", cause?: string): void {
    this.context.emit({ do: "announce", spec, news, cause });
  }

  #spawned(service: Service, pid: number): void {
    if (!service.up) return;
    service.pid = pid;
    this.log(service, `${service.phase === "starting" ? "started" : "goes on"} as pid ${pid}`);
    if (service.phase === "starting" && !service.spec.settings.oneshot) this.#awaitReady(service);
  }

  #awaitReady(service: Service): void {
    const { kind } = service.spec.settings.ready;
    if (kind === "started") this.#becomeReady(service);
    else if (kind !== "notify") this.#timer(service, "probe", 5);
  }

  #becomeReady(service: Service): void {
    service.phase = "running";
    service.failedToStart = false;
    service.misses = 0;
    if (service.processless) this.log(service, "done");
    else if (service.spec.settings.ready.kind !== "started") this.log(service, "ready");
    this.#timer(service, "phase", undefined);
    this.scheduleHealth(service);
    if (!service.leaving) this.announce(service, "ready");
  }

  #probed(service: Service, failure: string | undefined): void {
    service.misses = failure === undefined ? 0 : service.misses + 1;
    service.probeFailure = failure;
    if (service.phase === "starting") {
      if (failure === undefined) this.#becomeReady(service);
      else this.#timer(service, "probe", Math.min(10 * 1.5 ** service.misses, 500));
    } else if (service.phase === "running") {
      const { healthRetries } = service.spec.settings;
      if (service.misses >= healthRetries) {
        return this.#end(service, true, `health check failed: ${failure}`);
      }
      if (failure) {
        this.log(service, `health check ${service.misses} of ${healthRetries} failed: ${failure}`);
      }
      this.scheduleHealth(service);
    }
  }

  #exited(service: Service, status: number | undefined, cause: string): void {
    if (!service.up && service.phase !== "stopping") return;
    service.pid = undefined;
    service.lastExit = service.exitStatus = status;
    if (!service.up) return;
    const early = service.phase === "starting" && !service.spec.settings.oneshot && status === 0;
    this.#end(service, status !== 0 || early, early ? `${cause} before it was ready` : cause);
  }

  /** Ends a run that nobody asked to end. */
  #end(service: Service, failed: boolean, cause: string): void {
    service.failed = failed;
    service.cause = cause;
    this.log(service, cause);
    if (failed && !service.leaving) {
      service.failedSinceStart = true;
      service.failedToStart = service.phase === "starting";
      this.announce(service, "failed", cause);
    }
    this.terminate(service);
  }

  #kill(service: Service): void {
    if (service.kills === 0) {
      this.log(
        service,
        `still there after ${showDuration(service.spec.settings.stopTimeout)}; sending SIGKILL`,
      );
    } else if (service.kills === MOST_KILLS) this.log(service, "a process survives SIGKILL");
    if (service.kills++ >= MOST_KILLS && this.context.shuttingDown) return this.#gone(service);
    this.context.emit({ do: "kill", spec: service.spec });
    this.#timer(service, "phase", KILL_INTERVAL);
  }

  #gone(service: Service): void {
    service.phase = "idle";
    service.pid = undefined;
    this.#timer(service, "phase", undefined);
    if (service.leaving) return this.log(service, "stopped");
    const { spec: { position, settings }, failed } = service;
    const completed = settings.oneshot && !failed;
    if (settings.critical && !completed) {
      this.log(service, "is critical: stopping everything");
      this.context.shutDown(service.exitStatus || (failed ? 1 : 0));
    } else if (
      position !== "YES" || completed || settings.restart === "never" ||
      (settings.restart === "on-failure" && !failed)
    ) {
      service.wanted = false;
      service.outcome = failed ? "failed" : "done";
      this.log(service, service.outcome);
      if (!failed) this.announce(service, "ready");
    } else if (service.quickEnds++ === 0) service.restarts++;
    else this.#backOff(service);
  }

  #backOff(service: Service): void {
    const { backoffMin, backoffMax } = service.spec.settings;
    const jitter = 1 + this.context.random() / 4;
    const delay = Math.min(backoffMin * 2 ** (service.quickEnds - 2) * jitter, backoffMax);
    service.phase = "backoff";
    service.retryAt = this.context.now + delay;
    this.log(service, `restarting in ${showDuration(delay)}`);
    this.#timer(service, "phase", delay);
  }

  #timer({ spec }: Service, timer: TimerName, after: number | undefined): void {
    this.context.emit({ do: "timer", spec, timer, after });
  }
}
