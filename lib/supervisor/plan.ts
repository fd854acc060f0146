import { type Launch, preparesItself } from "../launch/mod.ts";
import type { Definition } from "./definition.ts";
import { differences } from "./differences.ts";
import {
  effectOf,
  type Graph,
  isReady,
  linkServices,
  type Machine,
  type Service,
  type Spec,
} from "./machine/mod.ts";

/** What a reload does to one service. */
export interface Change {
  readonly name: string;
  /** `update` restarts nothing. `keep` and `fail` are for a definition that could not run. */
  readonly action: "start" | "stop" | "restart" | "update" | "keep" | "fail";
  readonly reason: string;
}

/** The changes of a reload, by name. Services that it leaves alone are not listed. */
export type Plan = readonly Change[];

/** The definition to put in force, if there is a new one, and what that will do. */
interface Step {
  readonly definition?: Definition;
  readonly change?: Change;
}

/** Compares the definitions in force with a whole new set. Pure. */
export function planReload(
  inForce: ReadonlyMap<string, Definition>,
  next: readonly Definition[],
  { services, dependencies }: Pick<Machine, "services" | "dependencies">,
): { plan: Plan; definitions: Definition[]; removed: string[] } {
  let linked: Graph | undefined;
  const graph = () => linked ??= linkServices(next.map(({ spec }) => spec));
  const compared = next.map((definition): Step => {
    const { name, problem } = definition.spec;
    if (definition === inForce.get(name)) return {};
    return problem ? { definition } : compare(inForce.get(name), definition, services.get(name));
  });
  const coming = comingUp(next, compared, services, graph, () => true);
  // A daemon is seldom what makes a user or a file, so a service in use is not given up on its word.
  const prepared = comingUp(
    next,
    compared,
    services,
    graph,
    (launch) => launch.settings.oneshot || launch.script?.hasProcess === false,
  );
  const steps = compared.map((step): Step => {
    if (!step.definition) return step;
    const { spec, unresolved } = step.definition, { name } = spec;
    const service = services.get(name);
    const inUse = inForce.get(name)?.launch && service &&
      (isReady(service) || (service.target === "up" && !dependencies.obstacleOf(service)));
    const mayYetResolve = inUse
      ? prepared.has(name)
      : coming.has(name) || preparesItself(spec.settings);
    const reason = spec.problem ?? (mayYetResolve ? undefined : unresolved) ??
      graph().obstacles.get(name)?.cause;
    if (reason && inUse) return { change: { name, action: "keep", reason } };
    const doubtful = spec.problem ?? unresolved;
    const definition = doubtful
      ? { ...step.definition, spec: { ...spec, brokenByReload: true } }
      : step.definition;
    return { definition, change: reason ? { name, action: "fail", reason } : step.change };
  });
  const present = new Set(next.map(({ spec }) => spec.name));
  const removed = [...inForce.keys()].filter((name) => !present.has(name));
  const plan = [
    ...steps.flatMap(({ change }) => change ?? []),
    ...removed.filter((name) => effectOf(services.get(name), undefined) === "stop")
      .map((name): Change => ({ name, action: "stop", reason: "it was removed" })),
  ];
  return {
    plan: plan.sort((a, b) => a.name < b.name ? -1 : 1),
    definitions: steps.flatMap(({ definition }) => definition ?? []),
    removed,
  };
}

/**
 * The services that count and are about to run, and those that do not resolve yet but come after one of them,
 * which may make their user or file.
 */
function comingUp(
  next: readonly Definition[],
  steps: readonly Step[],
  services: ReadonlyMap<string, Service>,
  graph: () => Graph,
  counts: (launch: Launch) => boolean,
): Set<string> {
  const coming = new Set<string>();
  const unresolved = next.filter(({ unresolved }) => unresolved).map(({ spec }) => spec.name);
  if (unresolved.length === 0) return coming;
  next.forEach(({ spec: { name }, launch }, index) => {
    const service = services.get(name), action = steps[index].change?.action;
    const onItsWay = service?.target === "up" && !isReady(service);
    if (launch && counts(launch) && (onItsWay || action === "start" || action === "restart")) {
      coming.add(name);
    }
  });
  const waiting = unresolved.flatMap((name) =>
    [...graph().needs.get(name)?.keys() ?? []].map((need) => ({ name, need }))
  );
  const dependents = Map.groupBy(waiting, ({ need }) => need);
  for (const need of coming) for (const { name } of dependents.get(need) ?? []) coming.add(name);
  return coming;
}

function compare(old: Definition | undefined, next: Definition, service?: Service): Step {
  const { name, position } = next.spec;
  const found = old?.launch && next.launch ? differences(old.launch, next.launch) : undefined;
  const changed = [...found?.restarts ?? [], ...found?.live ?? []];
  const newlyWanted = next.spec.autostart && old?.spec.autostart === false;
  if (
    old?.spec.position === position && !newlyWanted && changed.length === 0 &&
    (found || position === "NO")
  ) {
    return {};
  }
  const generation = (old?.spec.generation ?? 0) + (found?.restarts.length === 0 ? 0 : 1);
  const definition = { ...next, spec: { ...next.spec, generation } };
  const effect = effectOf(service, definition.spec);
  if (effect === "none" && position === "NO") return { definition };
  const later = effect === "none" && found?.restarts.length ? ", from its next start" : "";
  const reason = changed.length > 0
    ? `changed: ${changed.join(", ")}${later}`
    : whyElse(old?.spec, next);
  return { definition, change: { name, action: effect === "none" ? "update" : effect, reason } };
}

function whyElse(
  old: Spec | undefined,
  { spec: { position, autostart }, unresolved }: Definition,
): string {
  if (!old) return "it is new";
  if (old.position === position && autostart && !old.autostart) return "it is required now";
  if (old.position === position) {
    return unresolved ? "it is resolved once its requirements are ready" : "it resolves now";
  }
  return `it is ${{ YES: "enabled", MANUAL: "MANUAL", NO: "disabled" }[position]} now`;
}
