import { DEFAULT_SETTINGS } from "../../launch/mod.ts";
import { parseHeaders } from "../../stubs/mod.ts";
import { failedRequirementOf, obstacleAheadOf } from "./blockers.ts";
import { Dependencies } from "./dependencies.ts";
import { type Context, Lifecycle } from "./lifecycle.ts";
import type { Action, Event, Spec } from "./messages.ts";
import { effectOf, isReady, isUp, newService, runOf, type Service, shiftTimes } from "./service.ts";

const NO_HEADERS = parseHeaders("");
const SHUTTING_DOWN = "the supervisor is shutting down";

/** The spec of a service that is switched off. */
export function disabledSpec(name: string, pool?: string): Spec {
  return {
    name,
    pool,
    position: "NO",
    autostart: false,
    settings: DEFAULT_SETTINGS,
    headers: NO_HEADERS,
    generation: 0,
  };
}

/** Decides which services run, and in what order they start and stop. */
export class Machine implements Context {
  readonly services: Map<string, Service> = new Map();
  readonly dependencies: Dependencies = new Dependencies();
  now = 0;
  readonly #lifecycle = new Lifecycle(this);
  #actions: Action[] = [];
  /** Services whose record changed in this step, and that may now be able to move. */
  readonly #touched = new Set<Service>();
  readonly #leaving = new Set<Service>();
  readonly #waitingCritical = new Set<Service>();
  #defined = false;
  #exitStatus?: number;
  #finished = false;

  /** `random` gives the jitter, from 0 up to 1. */
  constructor(readonly random: () => number) {}

  /** Whether everything is being stopped for good. */
  get shuttingDown(): boolean {
    return this.#exitStatus !== undefined;
  }

  /** Takes one event at monotonic time `now`, and returns what to do about it. */
  step(event: Event, now: number): Action[] {
    this.now = now;
    this.#actions = [];
    if (event.type === "shutdown") {
      this.shutDown(0);
      for (const service of event.now ? this.services.values() : []) {
        this.#lifecycle.killNow(service);
      }
    } else if (event.type === "define") this.#define(event);
    else if (event.type === "resume") {
      for (const service of this.services.values()) this.#changed(service);
    } else if ("names" in event) {
      const named = event.names.flatMap((name) => this.services.get(name) ?? []);
      for (const service of named) this.#command(event.type, service);
      if (event.type !== "start" && !event.alone) this.#stopDependents(named);
    } else {
      const service = this.services.get(event.name);
      if (!service) return [];
      if (event.type === "timer") this.#lifecycle.timeUp(service, event.timer);
      else if (event.type === "due") this.#due(service);
      else this.#lifecycle.handle(service, event);
      this.#changed(service);
    }
    this.#advanceAll();
    if (!this.shuttingDown && this.#criticalIsStuck()) {
      this.shutDown(1);
      this.#advanceAll();
    }
    if (this.shuttingDown && this.#leaving.size === 0 && !this.#finished) {
      this.#finished = true;
      this.emit({ do: "finish", status: this.#exitStatus! });
    }
    return this.#actions;
  }

  /** Takes a predecessor's records, in place of a first definition. `shift` turns its times into ours. */
  restore(services: readonly Service[], shift: number): void {
    this.#defined = true;
    for (const service of services) {
      this.services.set(service.spec.name, shiftTimes(service, shift));
    }
    this.dependencies.link(this.services);
  }

  /** Adds to this step's actions. */
  emit(action: Action): void {
    this.#actions.push(action);
  }

  /** Stops every service, then finishes with `status`. */
  shutDown(status: number): void {
    if (this.shuttingDown) return;
    this.#exitStatus = status;
    for (const service of this.services.values()) this.#askToStop(service, SHUTTING_DOWN);
  }

  #define({ specs, removed = [], stale = [] }: Event & { type: "define" }): void {
    if (this.shuttingDown) return;
    const booting = !this.#defined;
    this.#defined = true;
    let relink = false;
    let fatal = false;
    for (const spec of [...specs, ...removed.map((name) => disabledSpec(name))]) {
      const old = this.services.get(spec.name)?.spec;
      relink ||= !old || !sameLinks(old, spec);
      const critical = spec.settings.critical && spec.position === "YES" && spec.autostart;
      fatal ||= Boolean(spec.problem && critical && (booting || old?.pending));
      this.#redefine(spec);
    }
    for (const name of removed) this.services.get(name)!.removed = true;
    for (const name of stale) this.#inherit(name);
    if (relink) this.#link();
    for (const service of booting ? this.#waitingCritical : []) {
      if (!obstacleAheadOf(service, this.dependencies)) continue;
      this.#lifecycle.log(service, "is critical, and cannot start: stopping everything");
      fatal = true;
    }
    if (fatal) this.shutDown(1);
  }

  #redefine(spec: Spec): void {
    let service = this.services.get(spec.name);
    const effect = effectOf(service, spec);
    const old = service?.spec;
    if (!service) this.services.set(spec.name, service = newService(spec));
    service.removed = false;
    if (spec.position === "NO") {
      // It still has to stop by its old settings, and in its old order.
      service.spec = { ...old ?? spec, position: "NO", pending: false, problem: undefined };
      return this.#askToStop(service, "it is disabled", "down");
    }
    service.spec = spec;
    if (spec.problem) {
      if (spec.problem !== old?.problem) {
        this.#lifecycle.log(service, `cannot start: ${spec.problem}`);
      }
      return this.#askToStop(service, spec.problem);
    }
    if (!old || !sameHealthCheck(old, spec)) this.#lifecycle.scheduleHealth(service);
    if (effect === "start" || effect === "restart") this.#askToStart(service, effect === "restart");
    else if (effect === "stop") this.#askToStop(service, "it runs by a schedule now");
    else this.#changed(service);
  }

  #due(service: Service): void {
    if (this.shuttingDown) return;
    if (service.target !== "up" && !runOf(service)) return this.#askToStart(service, false);
    this.#lifecycle.log(service, "skipping a run: the last one has not finished");
  }

  /** Ends what an earlier supervisor left of a service, before that service may start. */
  #inherit(name: string): void {
    let service = this.services.get(name);
    if (!service) {
      this.services.set(name, service = { ...newService(disabledSpec(name)), removed: true });
    }
    this.#lifecycle.log(service, "stopping what an earlier supervisor left running");
    this.#lifecycle.inherit(service);
    service.leaving = true;
    this.#changed(service);
  }

  #command(command: "start" | "stop" | "restart", service: Service): void {
    const disabled = service.spec.position === "NO";
    if (command === "stop") {
      return this.#askToStop(service, "it was stopped", disabled ? "down" : "held");
    }
    const refusal = this.shuttingDown
      ? SHUTTING_DOWN
      : disabled
      ? "it is disabled"
      : service.spec.problem;
    if (refusal) return this.#lifecycle.announce(service, "refused", refusal);
    this.#askToStart(service, command === "restart");
    if (isReady(service)) this.#lifecycle.announce(service, "ready");
  }

  /** Those that require a service which an operator stops go down first, and wait for its return. */
  #stopDependents(named: Service[]): void {
    const stopping = new Set(named.filter(({ leaving }) => leaving));
    for (const service of stopping) {
      for (const [dependent, required] of this.dependencies.dependentsOf(service)) {
        if (!required || !isUp(dependent.phase) || dependent.leaving) continue;
        stopping.add(dependent);
        if (dependent.spec.position === "YES") this.#askToStart(dependent, true);
        else this.#askToStop(dependent, `${service.spec.name} was stopped`);
      }
    }
  }

  #askToStart(service: Service, restart: boolean): void {
    if (restart && isUp(service.phase) && !service.leaving) service.restarts++;
    // A run that is already ending counts as asked to, so that the next one follows at once.
    if (restart || service.phase.kind === "stopping") service.leaving = true;
    this.#lifecycle.reset(service);
    service.target = "up";
    service.attempts = { quickEnds: 0, failures: 0 };
    this.#changed(service);
  }

  #askToStop(service: Service, why: string, target?: "down" | "held"): void {
    if (service.target === "up") this.#lifecycle.announce(service, "refused", why);
    this.#lifecycle.reset(service);
    service.target = target ?? (service.target === "held" ? "held" : "down");
    // Even an idle service leaves in its turn, which carries the order through it.
    service.leaving = true;
    this.#changed(service);
  }

  /** Whether a critical service waits for a requirement that has failed for good. */
  #criticalIsStuck(): boolean {
    for (const service of this.#waitingCritical) {
      const failed = failedRequirementOf(service, this.dependencies);
      if (!failed) continue;
      this.#lifecycle.log(
        service,
        `is critical, and needs ${failed.spec.name}, which has failed: stopping everything`,
      );
      return true;
    }
    return false;
  }

  #advanceAll(): void {
    for (const service of this.#touched) {
      this.#touched.delete(service);
      this.#advance(service);
    }
  }

  /** Makes the one move, if any, that a service's neighbours now allow. */
  #advance(service: Service): void {
    const { spec, phase, target } = service;
    if (service.leaving) {
      if (phase.kind === "stopping" || !this.dependencies.mayStop(service)) return;
      if (!isUp(phase)) return this.#left(service);
      this.#lifecycle.stop(service, phase);
    } else if (
      phase.kind === "idle" && target === "up" && !spec.pending &&
      this.dependencies.mayStart(service)
    ) this.#lifecycle.start(service);
    else return;
    this.#changed(service);
  }

  #left(service: Service): void {
    service.leaving = false;
    this.#changed(service);
    this.#lifecycle.announce(service, "down");
    if (service.removed) this.services.delete(service.spec.name);
    const closedCycle = this.dependencies.obstacleOf(service)?.kind === "cycle";
    if (service.spec.position !== "NO" || this.shuttingDown) return;
    // Those that require its pool, or what it provides, now need only the others.
    const wasOneOfSeveral = this.dependencies.dependentsOf(service).entries()
      .some(([{ spec }, required]) =>
        required && !spec.settings.require.includes(service.spec.name)
      );
    if (closedCycle || wasOneOfSeveral) this.#link();
  }

  /** Call it after any change to a record, so that the service and its neighbours may move. */
  #changed(service: Service): void {
    this.#touched.add(service);
    this.#leaving[service.leaving ? "add" : "delete"](service);
    const waits = service.spec.settings.critical && service.spec.position === "YES" &&
      service.target === "up" && service.phase.kind === "idle";
    this.#waitingCritical[waits ? "add" : "delete"](service);
    this.dependencies.update(service, (neighbour) => this.#touched.add(neighbour));
  }

  #link(): void {
    const all = [...this.services.values()];
    const known = all.map((service) => this.dependencies.obstacleOf(service)?.cause);
    this.dependencies.link(this.services);
    all.forEach((service, index) => {
      this.#touched.add(service);
      const cause = this.dependencies.obstacleOf(service)?.cause;
      if (!cause || cause === known[index] || service.spec.position === "NO") return;
      const cannot = isUp(service.phase) ? "could not start again" : "cannot start";
      this.#lifecycle.log(service, `${cannot}: ${cause}`);
    });
  }
}

function sameLinks(a: Spec, b: Spec): boolean {
  const links = ({ position, settings, headers }: Spec) =>
    JSON.stringify([position === "NO", settings.require, headers]);
  return links(a) === links(b);
}

function sameHealthCheck({ settings: a }: Spec, { settings: b }: Spec): boolean {
  return a.healthInterval === b.healthInterval &&
    JSON.stringify(a.health) === JSON.stringify(b.health);
}
