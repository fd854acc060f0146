import { didYouMean } from "../../base/mod.ts";
import { orderedByStages } from "../../stubs/order.ts";
import type { Spec } from "./messages.ts";

/** The part of a spec that orders services. */
export type Node = Pick<Spec, "name" | "pool" | "position" | "settings" | "headers">;

/** Why a service cannot start until the configuration changes. */
export interface Obstacle {
  readonly kind: "cycle" | "unknown" | "disabled";
  readonly cause: string;
  readonly fix: string;
}

const MEND_REQUIREMENT = "correct or remove that requirement";

/** Who starts after whom. It has no cycle: the members of one get an obstacle instead. */
export interface Graph {
  /** For each service, those before it: true if it requires one, false if it only follows it. */
  readonly needs: Map<string, Map<string, boolean>>;
  readonly obstacles: Map<string, Obstacle>;
}

/**
 * Orders `nodes` by `RC_REQUIRE` and by their stubs' headers, and finds their obstacles, for the
 * machine, a reload's plan and `check` alike. Only `counted` nodes take part.
 */
export function linkServices(
  nodes: readonly Node[],
  counted: (node: Node) => boolean = ({ position }) => position !== "NO",
): Graph {
  const graph: Graph = { needs: new Map(), obstacles: new Map() };
  const positions = new Map(nodes.map(({ name, position }) => [name, position]));
  const pools = new Set(nodes.map(({ pool }) => pool));
  const members = nodes.filter(counted);
  const providers = new Map<string, string[]>();
  for (const { name, pool, headers } of members) {
    for (const provided of new Set([name, pool ?? name, ...headers.provide])) {
      if (providers.has(provided)) providers.get(provided)!.push(name);
      else providers.set(provided, [name]);
    }
  }
  function link(later: string, earlier: string, required: boolean): void {
    if (!graph.needs.has(later)) graph.needs.set(later, new Map());
    const needs = graph.needs.get(later)!;
    needs.set(earlier, required || needs.get(earlier) === true);
  }
  for (const { name, pool, settings, headers } of members) {
    for (const wanted of settings.require) {
      const found = positions.has(wanted) ? [wanted] : providers.get(wanted);
      for (const earlier of found ?? []) link(name, earlier, true);
      if (!found && !pools.has(wanted)) {
        const hint = graph.obstacles.size < 20 && didYouMean(wanted, positions.keys());
        const cause = `requires unknown service ${wanted}${hint ? `; ${hint}` : ""}`;
        graph.obstacles.set(name, { kind: "unknown", cause, fix: MEND_REQUIREMENT });
      } else if ((!found || positions.get(wanted) === "NO") && !graph.obstacles.has(name)) {
        const cause = `requires ${wanted}, which is disabled`;
        graph.obstacles.set(name, { kind: "disabled", cause, fix: `rc enable ${wanted}` });
      }
    }
    const others = (wanted: string) =>
      wanted === name || wanted === pool || headers.provide.includes(wanted)
        ? []
        : providers.get(wanted) ?? [];
    for (const earlier of headers.require.flatMap(others)) link(name, earlier, false);
    for (const later of headers.before.flatMap(others)) link(later, name, false);
  }
  for (const component of stronglyConnected(graph.needs)) breakCycle(graph, new Set(component));
  addStages(graph, members);
  return graph;
}

/** Adds the order of FreeBSD's stages. Where that contradicts what names ask for, it gives way. */
function addStages({ needs }: Graph, nodes: readonly Node[]): void {
  const added = orderedByStages(nodes.map(({ name, headers }) => ({ path: name, headers })))
    .filter(({ from, to }) => from !== to && !needs.get(to.path)?.has(from.path));
  if (added.length === 0) return;
  for (const { from, to } of added) {
    needs.set(to.path, (needs.get(to.path) ?? new Map()).set(from.path, false));
  }
  const cycleOf = new Map(
    stronglyConnected(needs).flatMap((members) => members.map((name) => [name, members] as const)),
  );
  for (const { from, to } of added) {
    if (cycleOf.get(from.path) === cycleOf.get(to.path)) needs.get(to.path)!.delete(from.path);
  }
}

function breakCycle({ needs, obstacles }: Graph, members: Set<string>): void {
  const inside = (name: string) =>
    [...needs.get(name)?.keys() ?? []].filter((other) => members.has(other));
  let next = [...members].sort()[0];
  if (inside(next).length === 0) return;
  const walked = new Set<string>();
  for (; !walked.has(next); next = inside(next)[0]) walked.add(next);
  const loop = [...walked].slice([...walked].indexOf(next));
  const shown = loop.length > 12 ? [...loop.slice(0, 12), "..."] : loop;
  const cause = `requirements form a cycle: ${[...shown, next].join(" -> ")}`;
  for (const name of members) {
    obstacles.set(name, { kind: "cycle", cause, fix: MEND_REQUIREMENT });
    for (const other of inside(name)) needs.get(name)!.delete(other);
  }
}

/** Tarjan's algorithm, without recursion: a chain of requirements may be thousands long. */
function stronglyConnected(needs: Graph["needs"]): string[][] {
  const components: string[][] = [];
  const position = new Map<string, number>();
  const open: string[] = [];
  const path: { name: string; low: number; edges: Iterator<string> }[] = [];
  const enter = (name: string) => {
    position.set(name, open.length);
    path.push({ name, low: open.push(name) - 1, edges: needs.get(name)!.keys() });
  };
  for (const root of needs.keys()) {
    if (!position.has(root)) enter(root);
    for (let top; (top = path.at(-1));) {
      const { done, value: other } = top.edges.next();
      if (done) {
        path.pop();
        if (top.low < position.get(top.name)!) {
          path.at(-1)!.low = Math.min(path.at(-1)!.low, top.low);
        } else {
          components.push(open.splice(top.low));
          for (const name of components.at(-1)!) position.set(name, Infinity);
        }
      } else if (position.has(other)) top.low = Math.min(top.low, position.get(other)!);
      else if (needs.has(other)) enter(other);
    }
  }
  return components;
}
