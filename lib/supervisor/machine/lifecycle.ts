// One service's transitions. They know nothing of other services.
//
//   idle -> starting -> running -> stopping -> idle, done or failed
//     ^         |                   ^    |
//     |         +-------------------+    v
//     +------------------------------ backoff

import { type Settings, showDuration } from "../../launch/mod.ts";
import type { Action, News, RunEvent, TimerName } from "./messages.ts";
import { backoffDelay, isFatal, restartsAfter, STEADY } from "./restart_policy.ts";
import { type Ending, isUp, type PhaseOf, type Service } from "./service.ts";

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
    const phase: PhaseOf<"starting"> = service.phase = { kind: "starting", run, failedProbes: 0 };
    this.#context.emit({ do: "spawn", spec });
    this.#setDeadline(service, phase, spec.settings.readyTimeout || undefined);
  }

  /** From idle to running, for the processes that an earlier supervisor left. */
  inherit(service: Service): void {
    const run = { generation: 0, startedAt: this.#context.now, processless: false };
    service.phase = { kind: "running", run, failedProbes: 0, healthyAt: this.#context.now };
  }

  /** From starting or running to stopping. Without an `ending`, that was asked for. */
  stop(service: Service, { run }: PhaseOf<"starting" | "running">, ending?: Ending): void {
    if (this.#context.now - run.startedAt >= STEADY) service.attempts.quickEnds = 0;
    service.lastEnd = ending?.cause ?? "it was asked to stop";
    const { stopTimeout } = service.spec.settings;
    service.phase = {
      kind: "stopping",
      run,
      ending,
      deadline: this.#context.now + stopTimeout,
      kills: 0,
    };
    this.#context.emit({ do: "terminate", spec: service.spec });
    this.#setTimer(service, "probe", undefined);
    this.#setTimer(service, "phase", stopTimeout);
  }

  /** From any phase that has a run to stopping, with no grace. */
  killNow(service: Service): void {
    if (isUp(service.phase)) this.stop(service, service.phase);
    if (service.phase.kind !== "stopping" || service.phase.kills > 0) return;
    service.phase.kills++;
    this.#kill(service, service.phase);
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
    if (event.type === "status") phase.run.statusText = event.text;
    if (event.type === "extend") this.#extend(service, phase, event.milliseconds);
    if (phase.kind === "stopping") {
      if (event.type === "gone") this.#stopped(service, phase);
      return;
    }
    switch (event.type) {
      case "resolved":
        return phase.kind === "starting"
          ? this.#resolved(service, phase, event.settings)
          : undefined;
      case "awaiting":
        phase.run.pid = undefined;
        if (phase.kind === "starting") phase.awaited = event.what;
        return;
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
      if (phase.kind === "starting" && spec.settings.ready.kind === "uptime") {
        return this.#becomeReady(service, phase);
      }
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

  #resolved(service: Service, phase: PhaseOf<"starting">, settings: Settings): void {
    const timeoutChanged = settings.readyTimeout !== service.spec.settings.readyTimeout;
    service.spec = { ...service.spec, settings, brokenByReload: false };
    if (timeoutChanged) this.#setDeadline(service, phase, settings.readyTimeout || undefined);
  }

  /** Gives a start or a stop at least this much more time. */
  #extend(
    service: Service,
    phase: PhaseOf<"starting" | "running" | "stopping">,
    time: number,
  ): void {
    if (phase.kind === "running" || (phase.kind === "stopping" && phase.kills > 0)) return;
    if (this.#context.now + time > (phase.deadline ?? Infinity)) {
      this.#setDeadline(service, phase, time);
    }
  }

  #spawned(service: Service, phase: PhaseOf<"starting" | "running">, pid: number): void {
    const first = phase.kind === "starting" && phase.run.pid === undefined;
    phase.run.pid = pid;
    this.log(service, `${first ? "started" : "goes on"} as pid ${pid}`);
    if (!first) return;
    phase.run.startedAt = this.#context.now;
    phase.awaited = undefined;
    if (!service.spec.settings.oneshot) this.#awaitReady(service, phase);
  }

  #awaitReady(service: Service, phase: PhaseOf<"starting">): void {
    const { ready } = service.spec.settings;
    if (ready.kind === "started") this.#becomeReady(service, phase);
    else if (ready.kind === "uptime") {
      this.#setTimer(service, "probe", ready.milliseconds);
      // Staying up that long is what it is asked to do, and so no reason to time out.
      this.#setDeadline(service, phase, undefined);
    } else if (ready.kind !== "notify") this.#setTimer(service, "probe", 5);
  }

  /** From starting to running. */
  #becomeReady(service: Service, { run }: PhaseOf<"starting">): void {
    service.phase = { kind: "running", run, failedProbes: 0, healthyAt: this.#context.now };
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
    if (failure === undefined) phase.healthyAt = this.#context.now;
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
    { status, cause, inBackground }: RunEvent & { type: "exited" },
  ): void {
    const { spec } = service;
    const early = phase.kind === "starting" && !spec.settings.oneshot && status === 0;
    if (early && !inBackground) cause += " before it was ready";
    // A job may leave a process behind, but a service that is meant to stay has got away from us.
    const escaped = inBackground && restartsAfter(spec, { failed: false, cause }, 0);
    this.#end(service, phase, {
      failed: status !== 0 || early || !!escaped,
      cause,
      status,
      inBackground,
    });
  }

  /** Stops a run that nobody asked to end. */
  #end(service: Service, phase: PhaseOf<"starting" | "running">, ending: Ending): void {
    const { spec, attempts } = service, { failed, cause, status } = ending;
    this.log(service, ending.unresolved ? `cannot start: ${cause}` : cause);
    if (!failed || wasSteady(phase, spec.settings, this.#context.now)) attempts.failures = 0;
    if (failed && !service.leaving) {
      attempts.failures++;
      attempts.failedWhile = phase.kind;
      this.#context.emit({ do: "alert", spec, cause, status });
    }
    if (!service.leaving) {
      const wentWrong = failed || (ending.inBackground && spec.position === "YES");
      if (wentWrong) this.announce(service, ending.unresolved ? "refused" : "failed", cause);
      else this.announce(service, "exited");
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
    const { spec, attempts } = service;
    if (!restartsAfter(spec, ending, attempts.failures)) return this.#finish(service, ending);
    const delay = backoffDelay(spec.settings, ++attempts.quickEnds, this.#context.random());
    if (delay === 0) this.#retry(service);
    else this.#backOff(service, ending, delay);
  }

  /** To done or failed, where it stays until it is asked to start. */
  #finish(service: Service, ending: Ending): void {
    const { failed, cause, inBackground } = ending, { failures } = service.attempts;
    const { retries } = service.spec.settings;
    service.target = "down";
    service.phase = failed
      ? { kind: "failed", cause }
      : { kind: "done", remark: inBackground ? cause : undefined };
    const gaveUp = retries !== undefined && failures > retries;
    if (gaveUp) this.log(service, `failed: giving up after ${retries} retries (RC_RETRIES)`);
    if (isFatal(service.spec, ending)) {
      this.log(service, "is critical: stopping everything");
      this.#context.shutDown((ending.unresolved ? 1 : service.lastExit) || (failed ? 1 : 0));
    } else if (!gaveUp) this.log(service, service.phase.kind);
    if (!failed) this.announce(service, "ready");
  }

  /** To backoff. */
  #backOff(service: Service, { cause }: Ending, delay: number): void {
    service.phase = { kind: "backoff", cause, retryAt: this.#context.now + delay };
    this.log(service, `restarting in ${showDuration(delay)}`);
    this.#setTimer(service, "phase", delay);
  }

  /** To idle, from where the machine starts it again. */
  #retry(service: Service): void {
    service.phase = { kind: "idle" };
    service.restarts++;
  }

  #setDeadline(service: Service, phase: { deadline?: number }, after: number | undefined): void {
    phase.deadline = after && this.#context.now + after;
    this.#setTimer(service, "phase", after);
  }

  #setTimer({ spec }: Service, timer: TimerName, after: number | undefined): void {
    this.#context.emit({ do: "timer", spec, timer, after });
  }
}

/** Whether a run was ready, and sound by its health checks, for long enough to count as working. */
function wasSteady(
  phase: PhaseOf<"starting" | "running">,
  { ready }: Settings,
  now: number,
): boolean {
  if (phase.kind !== "running") return false;
  // That readiness is the user's own measure of long enough.
  if (ready.kind === "uptime" && phase.failedProbes === 0) return true;
  return (phase.failedProbes > 0 ? phase.healthyAt : now) - phase.run.startedAt >= STEADY;
}
