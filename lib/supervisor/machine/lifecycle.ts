// One service's transitions. They know nothing of other services.
//
//   idle -> starting -> running -> stopping -> idle, done or failed
//     ^         |                   ^    |
//     |         +-------------------+    v
//     +------------------------------ backoff

import { type Settings, showDuration } from "../../launch/mod.ts";
import type { Action, News, RunEvent, TimerName } from "./messages.ts";
import { type Ending, isUp, type PhaseOf, type Service } from "./service.ts";

/** A run this long clears the count of quick ends. */
const STEADY = 10_000;
const KILL_INTERVAL = 1000;
/** Kills after which a shutdown stops waiting for a process that the kernel will not end. */
const MOST_KILLS = 5;

/** What the transitions need from the machine. */
export interface Context {
  readonly now: number;
  readonly shuttingDown: boolean;
  random(): number;
  emit(action: Action): void;
  shutDown(status: number): void;
}

/** The transitions. Each method that changes a service's phase says from which, and to which. */
export class Lifecycle {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /** From idle to starting. */
  start(service: Service): void {
    const { spec } = service;
    const run = { generation: spec.generation, startedAt: this.#context.now, processless: false };
    service.phase = { kind: "starting", run, failedProbes: 0 };
    this.#context.emit({ do: "spawn", spec });
    this.#setTimer(service, "phase", spec.settings.readyTimeout || undefined);
  }

  /** From idle to running, for the processes that an earlier supervisor left. */
  inherit(service: Service): void {
    const run = { generation: 0, startedAt: this.#context.now, processless: false };
    service.phase = { kind: "running", run, failedProbes: 0 };
  }

  /** From starting or running to stopping. Without an `ending`, that was asked for. */
  stop(service: Service, { run }: PhaseOf<"starting" | "running">, ending?: Ending): void {
    if (this.#context.now - run.startedAt >= STEADY) service.attempts.quickEnds = 0;
    service.phase = { kind: "stopping", run, ending, kills: 0 };
    this.#context.emit({ do: "terminate", spec: service.spec });
    this.#setTimer(service, "probe", undefined);
    this.#setTimer(service, "phase", service.spec.settings.stopTimeout);
  }

  /** From backoff, done or failed to idle. Any other phase stays. */
  reset(service: Service): void {
    if ("run" in service.phase) return;
    if (service.phase.kind === "backoff") this.#setTimer(service, "phase", undefined);
    service.phase = { kind: "idle" };
  }

  /** Starts, moves or ends the health checks of a running service. */
  scheduleHealth(service: Service): void {
    const { health, healthInterval } = service.spec.settings;
    if (service.phase.kind === "running") {
      this.#setTimer(service, "probe", health && healthInterval);
    }
  }

  /** Takes news of the current run. News that comes too late for its phase is dropped. */
  handle(service: Service, event: RunEvent): void {
    const { phase } = service;
    if (!("run" in phase)) return;
    if (event.type === "exited") {
      phase.run.pid = undefined;
      service.lastExit = event.status;
    }
    if (phase.kind === "stopping") {
      if (event.type === "gone") this.#stopped(service, phase);
      return;
    }
    switch (event.type) {
      case "resolved":
        return this.#resolved(service, event.settings);
      case "unresolved":
        return this.#end(service, phase, { failed: true, cause: event.cause, unresolved: true });
      case "spawned":
        return this.#spawned(service, phase, event.pid);
      case "settled":
        phase.run.processless = true;
        if (phase.kind === "starting") this.#awaitReady(service, phase);
        return;
      case "notified":
        if (phase.kind === "starting" && !service.spec.settings.oneshot) {
          this.#becomeReady(service, phase);
        }
        return;
      case "probed":
        return phase.kind === "starting"
          ? this.#readinessProbed(service, phase, event.failure)
          : this.#healthProbed(service, phase, event.failure);
      case "exited":
        return this.#exited(service, phase, event);
    }
  }

  /** Acts on a timer. */
  timeUp(service: Service, timer: TimerName): void {
    const { spec, phase } = service;
    if (timer === "probe") {
      if (!isUp(phase)) return;
      this.#context.emit({ do: "probe", spec, of: phase.kind === "starting" ? "ready" : "health" });
    } else if (phase.kind === "backoff") this.#retry(service);
    else if (phase.kind === "starting") this.#notReadyInTime(service, phase);
    else if (phase.kind === "stopping") this.#kill(service, phase);
  }

  /** Writes to the supervisor's log. */
  log({ spec }: Service, text: string): void {
    this.#context.emit({ do: "log", spec, text });
  }

  /** Tells whoever waits for a start or a stop. */
  announce({ spec }: Service, news: News, cause?: string): void {
    this.#context.emit({ do: "announce", spec, news, cause });
  }

  #resolved(service: Service, settings: Settings): void {
    const timeoutChanged = settings.readyTimeout !== service.spec.settings.readyTimeout;
    service.spec = { ...service.spec, settings, knownUnresolved: false };
    if (timeoutChanged) this.#setTimer(service, "phase", settings.readyTimeout || undefined);
  }

  #spawned(service: Service, phase: PhaseOf<"starting" | "running">, pid: number): void {
    phase.run.pid = pid;
    this.log(service, `${phase.kind === "starting" ? "started" : "goes on"} as pid ${pid}`);
    if (phase.kind === "starting" && !service.spec.settings.oneshot) {
      this.#awaitReady(service, phase);
    }
  }

  #awaitReady(service: Service, phase: PhaseOf<"starting">): void {
    const { kind } = service.spec.settings.ready;
    if (kind === "started") this.#becomeReady(service, phase);
    else if (kind !== "notify") this.#setTimer(service, "probe", 5);
  }

  /** From starting to running. */
  #becomeReady(service: Service, { run }: PhaseOf<"starting">): void {
    service.phase = { kind: "running", run, failedProbes: 0 };
    service.attempts.failedWhile &&= "running";
    if (run.processless) this.log(service, "done");
    else if (service.spec.settings.ready.kind !== "started") this.log(service, "ready");
    this.#setTimer(service, "phase", undefined);
    this.scheduleHealth(service);
    if (!service.leaving) this.announce(service, "ready");
  }

  #readinessProbed(service: Service, phase: PhaseOf<"starting">, failure?: string): void {
    if (failure === undefined) return this.#becomeReady(service, phase);
    phase.awaited = failure;
    this.#setTimer(service, "probe", Math.min(10 * 1.5 ** ++phase.failedProbes, 500));
  }

  #healthProbed(service: Service, phase: PhaseOf<"running">, failure?: string): void {
    const { healthRetries } = service.spec.settings;
    phase.failedProbes = failure === undefined ? 0 : phase.failedProbes + 1;
    if (phase.failedProbes >= healthRetries) {
      return this.#end(service, phase, { failed: true, cause: `health check failed: ${failure}` });
    }
    if (failure) {
      this.log(
        service,
        `health check ${phase.failedProbes} of ${healthRetries} failed: ${failure}`,
      );
    }
    this.scheduleHealth(service);
  }

  #notReadyInTime(service: Service, phase: PhaseOf<"starting">): void {
    const { readyTimeout, ready } = service.spec.settings;
    const awaited = phase.awaited ?? (ready.kind === "started" ? "" : ready.text);
    const late = `not ready: timed out after ${showDuration(readyTimeout)} (RC_READY_TIMEOUT)`;
    const cause = awaited ? `${late}, waiting for ${awaited}` : late;
    this.#end(service, phase, { failed: true, cause });
  }

  #exited(
    service: Service,
    phase: PhaseOf<"starting" | "running">,
    { status, cause }: RunEvent & { type: "exited" },
  ): void {
    const early = phase.kind === "starting" && !service.spec.settings.oneshot && status === 0;
    if (early) cause += " before it was ready";
    this.#end(service, phase, { failed: status !== 0 || early, cause, status });
  }

  /** Stops a run that nobody asked to end. */
  #end(service: Service, phase: PhaseOf<"starting" | "running">, ending: Ending): void {
    this.log(service, ending.unresolved ? `cannot start: ${ending.cause}` : ending.cause);
    if (ending.failed && !service.leaving) {
      service.attempts.failedWhile = phase.kind;
      this.announce(service, "failed", ending.cause);
    }
    this.stop(service, phase, ending);
  }

  #kill(service: Service, phase: PhaseOf<"stopping">): void {
    if (phase.kills === 0) {
      const patience = showDuration(service.spec.settings.stopTimeout);
      this.log(service, `still there after ${patience}; sending SIGKILL`);
    } else if (phase.kills === MOST_KILLS) this.log(service, "a process survives SIGKILL");
    if (phase.kills++ >= MOST_KILLS && this.#context.shuttingDown) {
      return this.#stopped(service, phase);
    }
    this.#context.emit({ do: "kill", spec: service.spec });
    this.#setTimer(service, "phase", KILL_INTERVAL);
  }

  /** From stopping to idle; after an end that nobody asked for, on to whatever the settings say. */
  #stopped(service: Service, { ending }: PhaseOf<"stopping">): void {
    service.phase = { kind: "idle" };
    this.#setTimer(service, "phase", undefined);
    if (service.leaving || !ending) return this.log(service, "stopped");
    const { position, settings, knownUnresolved } = service.spec, { failed, unresolved } = ending;
    const completed = settings.oneshot && !failed;
    // A mistake that a reload has reported, or one in a MANUAL service, ends nothing else.
    const excused = unresolved && (knownUnresolved || position !== "YES");
    if (settings.critical && !completed && !excused) {
      this.log(service, "is critical: stopping everything");
      this.#context.shutDown(
        (unresolved ? 1 : ending.status ?? service.lastExit) || (failed ? 1 : 0),
      );
    } else if (
      position !== "YES" || completed || unresolved || settings.restart === "never" ||
      (settings.restart === "on-failure" && !failed)
    ) this.#finish(service, ending);
    else if (service.attempts.quickEnds++ === 0) this.#retry(service);
    else this.#backOff(service, ending);
  }

  /** To done or failed, where it stays until it is asked to start. */
  #finish(service: Service, { failed, cause }: Ending): void {
    service.target = "down";
    service.phase = failed ? { kind: "failed", cause } : { kind: "done" };
    this.log(service, service.phase.kind);
    if (!failed) this.announce(service, "ready");
  }

  /** To backoff. */
  #backOff(service: Service, { cause }: Ending): void {
    const { backoffMin, backoffMax } = service.spec.settings;
    const jitter = 1 + this.#context.random() / 4;
    const delay = Math.min(backoffMin * 2 ** (service.attempts.quickEnds - 2) * jitter, backoffMax);
    service.phase = { kind: "backoff", cause, retryAt: this.#context.now + delay };
    this.log(service, `restarting in ${showDuration(delay)}`);
    this.#setTimer(service, "phase", delay);
  }

  /** To idle, from where the machine starts it again. */
  #retry(service: Service): void {
    service.phase = { kind: "idle" };
    service.restarts++;
  }

  #setTimer({ spec }: Service, timer: TimerName, after: number | undefined): void {
    this.#context.emit({ do: "timer", spec, timer, after });
  }
}
