import { DEFAULT_SETTINGS } from "../../launch/mod.ts";
import { parseHeaders } from "../../stubs/mod.ts";
import { linkServices } from "./graph.ts";
import { type Context, Lifecycle } from "./lifecycle.ts";
import type { Action, Event, Spec } from "./messages.ts";
import { effectOf, Service } from "./service.ts";

const NO_HEADERS = parseHeaders("");

/** The spec of a service that is switched off. */
export function disabledSpec(name: string): Spec {
  return { name, position: "NO", settings: DEFAULT_SETTINGS, headers: NO_HEADERS, generation: 0 };
}

/** Decides which services run, and in what order they start and stop. */
export class Machine implements Context {
  readonly services: Map<string, Service> = new Map();
  now = 0;
  readonly #lifecycle = new Lifecycle(this);
  #actions: Action[] = [];
  /** Services whose record changed in this step, and that may now be able to move. */
  readonly #touched = new Set<Service>();
  readonly #leaving = new Set<Service>();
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
    if (event.type === "shutdown") this.shutDown(0);
    else if (event.type === "define") this.#define(event);
    else if ("names" in event) {
      const named = event.names.flatMap((name) => this.services.get(name) ?? []);
      for (const service of named) this.#command(event.type, service);
      if (event.type !== "start") this.#stopDependents(named);
    } else {
      const service = this.services.get(event.name);
      if (!service) return [];
      if (event.type === "timer") this.#lifecycle.timeUp(service, event.timer);
      else this.#lifecycle.handle(service, event);
      this.#publish(service);
    }
    for (const service of this.#touched) {
      this.#touched.delete(service);
      this.#advance(service);
    }
    if (this.shuttingDown && this.#leaving.size === 0 && !this.#finished) {
      this.#finished = true;
      this.emit({ do: "finish", status: this.#exitStatus! });
    }
    return this.#actions;
  }

  /** Adds to this step's actions. */
  emit(action: Action): void {
    this.#actions.push(action);
  }

  /** Stops every service, then finishes with `status`. */
  shutDown(status: number): void {
    if (this.shuttingDown) return;
    this.#exitStatus = status;
    for (const service of this.services.values()) {
      this.#stop(service, "the supervisor is shutting down");
    }
  }

  #define({ specs, removed = [], stale = [] }: Event & { type: "define" }): void {
    if (this.shuttingDown) return;
    const booting = !this.#defined;
    this.#defined = true;
    let relink = false;
    let fatal = false;
    for (const spec of [...specs, ...removed.map(disabledSpec)]) {
      const old = this.services.get(spec.name)?.spec;
      relink ||= !old || !sameLinks(old, spec);
      const critical = spec.settings.critical && spec.position === "YES";
      fatal ||= Boolean(spec.problem && critical && (booting || old?.pending));
      this.#redefine(spec);
    }
    for (const name of removed) this.services.get(name)!.removed = true;
    for (const name of stale) this.#inherit(name);
    if (relink) this.#link();
    if (fatal) this.shutDown(1);
  }

  #redefine(spec: Spec): void {
    let service = this.services.get(spec.name);
    const effect = effectOf(service, spec);
    const old = service?.spec;
    if (!service) this.services.set(spec.name, service = new Service(spec));
    service.removed = false;
    if (spec.position === "NO") {
      // It still has to stop by its old settings, and in its old order.
      service.spec = { ...old ?? spec, position: "NO", pending: false, problem: undefined };
      service.held = false;
      return this.#stop(service, "it is disabled");
    }
    service.spec = spec;
    if (spec.problem) {
      if (spec.problem !== old?.problem) {
        this.#lifecycle.log(service, `cannot start: ${spec.problem}`);
      }
      return this.#stop(service, spec.problem);
    }
    const { health, healthInterval } = spec.settings;
    if (
      health?.text !== old?.settings.health?.text || healthInterval !== old?.settings.healthInterval
    ) {
      this.#lifecycle.scheduleHealth(service);
    }
    if (effect === "start" || effect === "restart") this.#start(service, effect === "restart");
    else this.#publish(service);
  }

  /** Ends what an earlier supervisor left of a service, before that service may start. */
  #inherit(name: string): void {
    if (!this.services.has(name)) {
      this.services.set(name, Object.assign(new Service(disabledSpec(name)), { removed: true }));
    }
    const service = this.services.get(name)!;
    this.#lifecycle.log(service, "stopping what an earlier supervisor left running");
    Object.assign(service, { phase: "running", leaving: true });
    this.#publish(service);
  }

  #command(command: "start" | "stop" | "restart", service: Service): void {
    const { position, problem } = service.spec;
    if (command === "stop") {
      service.held = position !== "NO";
      return this.#stop(service, "it was stopped");
    }
    const refusal = this.shuttingDown
      ? "the supervisor is shutting down"
      : position === "NO"
      ? "it is disabled"
      : problem;
    if (refusal) return this.#lifecycle.announce(service, "failed", refusal);
    service.held = false;
    this.#start(service, command === "restart");
    if (service.ready) this.#lifecycle.announce(service, "ready");
  }

  /** Those that require a service which an operator stops go down first, and wait for its return. */
  #stopDependents(named: Service[]): void {
    const stopping = new Set(named.filter(({ leaving }) => leaving));
    for (const service of stopping) {
      for (const [dependent, required] of service.dependents ?? []) {
        if (!required || !dependent.up || dependent.leaving) continue;
        stopping.add(dependent);
        if (dependent.spec.position === "YES") this.#start(dependent, true);
        else this.#stop(dependent, `${service.spec.name} was stopped`);
      }
    }
  }

  #start(service: Service, restart: boolean): void {
    if (restart && service.up && !service.leaving) service.restarts++;
    // A run that is already ending counts as asked to, so that the next one follows at once.
    if (restart || service.phase === "stopping") service.leaving = true;
    this.#lifecycle.wake(service);
    Object.assign(service, {
      wanted: true,
      failedSinceStart: false,
      failedToStart: false,
      quickEnds: 0,
      outcome: undefined,
    });
    this.#publish(service);
  }

  #stop(service: Service, why: string): void {
    if (service.wanted) this.#lifecycle.announce(service, "failed", why);
    this.#lifecycle.wake(service);
    // Even an idle service leaves in its turn, which carries the order through it.
    Object.assign(service, { wanted: false, leaving: true, outcome: undefined });
    this.#publish(service);
  }

  /** Makes the one move, if any, that a service's neighbours now allow. */
  #advance(service: Service): void {
    const { spec, phase } = service;
    if (service.leaving) {
      if (service.leavingDependents > 0 || phase === "stopping") return;
      if (service.up) this.#lifecycle.terminate(service);
      else {
        service.leaving = false;
        // Before the edges may be built anew, as that starts their counts afresh.
        this.#publish(service);
        this.#lifecycle.announce(service, "down");
        if (service.removed) this.services.delete(spec.name);
        // It may have been what closed a cycle.
        if (service.obstacle && spec.position === "NO" && !this.shuttingDown) this.#link();
      }
    } else if (
      phase === "idle" && service.wanted && !spec.pending && !service.obstacle &&
      service.unmetNeeds === 0
    ) {
      this.#lifecycle.spawn(service);
    } else return;
    this.#publish(service);
  }

  /** Brings the neighbours' counts up to date with a service's record. */
  #publish(service: Service): void {
    this.#touched.add(service);
    const { shown: was, ready, letsFollowersStart, leaving } = service;
    if (ready !== was.ready || letsFollowersStart !== was.letsFollowersStart) {
      for (const [dependent, required] of service.dependents ?? []) {
        dependent.unmetNeeds += required
          ? +was.ready - +ready
          : +was.letsFollowersStart - +letsFollowersStart;
        this.#touched.add(dependent);
      }
    }
    if (leaving !== was.leaving) {
      this.#leaving[leaving ? "add" : "delete"](service);
      for (const need of service.needs.keys()) {
        need.leavingDependents += leaving ? 1 : -1;
        this.#touched.add(need);
      }
    }
    Object.assign(was, { ready, letsFollowersStart, leaving });
  }

  /** Builds the edges and their counts anew. */
  #link(): void {
    const all = [...this.services.values()];
    const graph = linkServices(
      all.map(({ spec }) => spec),
      ({ name, position }) =>
        position !== "NO" || this.services.get(name)!.phase !== "idle" ||
        this.services.get(name)!.leaving,
    );
    for (const service of all) {
      Object.assign(service, { dependents: undefined, leavingDependents: 0 });
    }
    for (const service of all) {
      const named = graph.needs.get(service.spec.name);
      if (named || service.needs.size > 0) {
        service.needs = new Map(
          [...named ?? []].map(([name, required]) => [this.services.get(name)!, required]),
        );
      }
      service.unmetNeeds = service.unmet.length;
      for (const [need, required] of service.needs) {
        (need.dependents ??= new Map()).set(service, required);
        if (service.leaving) need.leavingDependents++;
      }
      const obstacle = graph.obstacles.get(service.spec.name);
      if (service.spec.position !== "NO") {
        const cannot = service.up ? "could not start again" : "cannot start";
        const disabled = service.unmet.find(({ spec }) => spec.position === "NO");
        if (obstacle && obstacle !== service.obstacle) {
          this.#lifecycle.log(service, `${cannot}: ${obstacle}`);
        }
        if (disabled) {
          this.#lifecycle.log(
            service,
            `${cannot}: requires ${disabled.spec.name}, which is disabled`,
          );
        }
      }
      service.obstacle = obstacle;
      this.#touched.add(service);
    }
  }
}

function sameLinks(a: Spec, b: Spec): boolean {
  const links = ({ position, settings, headers }: Spec) =>
    JSON.stringify([position === "NO", settings.require, headers]);
  return links(a) === links(b);
}
