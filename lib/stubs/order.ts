/** The order that PROVIDE, REQUIRE and BEFORE give a set of files, as rcorder(8) finds it. Pure. */

import { RcError } from "../base/mod.ts";
import type { Headers } from "./headers.ts";

/** A file and its headers. */
export interface OrderedFile {
  readonly path: string;
  readonly headers: Headers;
}

/** `from` must come before `to`, because of `condition`. */
export interface OrderEdge {
  readonly from: OrderedFile;
  readonly to: OrderedFile;
  readonly condition: string;
}

/** An order, and what was wrong with the headers. Every file is placed all the same. */
export interface Ordering {
  /** The files of one level need only those of earlier levels. Each keeps the given order. */
  readonly levels: OrderedFile[][];
  readonly edges: OrderEdge[];
  /** Conditions that a file requires and none provides. */
  readonly missing: { file: OrderedFile; condition: string }[];
  /** Each file in a cycle needs the next one, and the last needs the first. */
  readonly cycles: OrderedFile[][];
}

/** FreeBSD's stages of booting, in order. They order scripts even where no file provides them. */
const STAGES = ["FILESYSTEMS", "NETWORKING", "SERVERS", "DAEMON", "LOGIN"];

/** What FreeBSD's base system provides, and a running Linux has done its own way. */
const BASE_SYSTEM = new Set(
  ("NETWORK abi cleanvar cleartmp devd devfs hostname ldconfig localpkg mountcritlocal " +
    "mountcritremote mountlate netif netwait newsyslog ntpdate random resolv root routing " +
    "securelevel sysctl syslogd tmp usr var").split(" "),
);

/** Orders `files`. A cycle is reported, and broken where it was found. */
export function orderFiles(files: readonly OrderedFile[]): Ordering {
  const { edges, missing, stages } = link(files);
  const { depths, cycles } = measure(files, edges, new Set(stages));
  const levels = new Map<number, OrderedFile[]>();
  for (const file of files) append(levels, depths.get(file)!, file);
  const sorted = [...levels].sort(([a], [b]) => a - b).map(([, level]) => level);
  return { levels: sorted, edges, missing, cycles };
}

/** The pairs of files that {@link orderFiles} puts in order by a stage that none of them provides. */
export function orderedByStages(
  files: readonly OrderedFile[],
): { from: OrderedFile; to: OrderedFile }[] {
  const { edges, stages } = link(
    files.filter(({ headers }) =>
      [...headers.provide, ...headers.require, ...headers.before].some((word) =>
        STAGES.includes(word)
      )
    ),
  );
  const ahead = new Map<OrderedFile, Set<OrderedFile>>();
  return stages.flatMap((stage) => {
    const earlier = edges.filter(({ to }) => to === stage).flatMap((
      { from },
    ) => [...ahead.get(from) ?? [from]]);
    ahead.set(stage, new Set(earlier));
    return edges.filter(({ from, to }) => from === stage && !stages.includes(to))
      .flatMap(({ to }) => [...ahead.get(stage)!].map((from) => ({ from, to })));
  });
}

/** The edges that the headers give, with a made-up file for each stage that has no provider. */
function link(
  files: readonly OrderedFile[],
): Pick<Ordering, "edges" | "missing"> & { stages: OrderedFile[] } {
  const providers = new Map<string, OrderedFile[]>();
  for (const file of files) {
    for (const condition of new Set(file.headers.provide)) append(providers, condition, file);
  }
  const stages = STAGES.flatMap((stage, index) => {
    if (providers.has(stage)) return [];
    const [require, before] = [
      STAGES.slice(0, index).slice(-1),
      STAGES.slice(index + 1, index + 2),
    ];
    const file = { path: stage, headers: { provide: [stage], require, before, keyword: [] } };
    providers.set(stage, [file]);
    return [file];
  });

  const edges: OrderEdge[] = [];
  const missing: Ordering["missing"] = [];
  for (const file of [...files, ...stages]) {
    for (const condition of new Set(file.headers.require)) {
      const found = providers.get(condition) ?? [];
      if (found.length === 0 && !BASE_SYSTEM.has(condition)) missing.push({ file, condition });
      for (const from of found) edges.push({ from, to: file, condition });
    }
    for (const condition of new Set(file.headers.before)) {
      for (const to of providers.get(condition) ?? []) edges.push({ from: file, to, condition });
    }
  }
  return { edges, missing, stages };
}

/** Whether rcorder's `-k` and `-s` lists let a file be printed. */
export function isSelected(file: OrderedFile, keep: string[], skip: string[]): boolean {
  const has = (word: string) => file.headers.keyword.includes(word);
  return !skip.some(has) && (keep.length === 0 || keep.some(has));
}

/** What was wrong with the headers, in words. */
export function problemsOf({ missing, cycles }: Ordering): RcError[] {
  return [
    ...missing.map(({ file, condition }) =>
      new RcError("bad-stub", `requires ${condition}, which no file provides`, {
        at: { file: file.path },
        fix: "add the file that does, or take it off the REQUIRE line",
      })
    ),
    ...cycles.map((cycle) => {
      const chain = [...cycle, cycle[0]].map(({ path }) => path).join(" -> ");
      return new RcError("bad-stub", `circular dependency: ${chain}`, {
        fix: "remove one of their REQUIRE or BEFORE words",
      });
    }),
  ];
}

/** The dependency graph in Graphviz's language. What is missing or circular is red. */
export function toGraphviz({ levels, edges, missing, cycles }: Ordering): string {
  const quote = (text: string) => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  const circular = new Set(cycles.flat());
  const lines = [
    ...levels.flat().map((file) => quote(file.path) + (circular.has(file) ? " [color=red]" : "")),
    ...edges.map(({ from, to, condition }) =>
      `${quote(from.path)} -> ${quote(to.path)} [label=${quote(condition)}]`
    ),
    ...missing.map(({ file, condition }) =>
      `${quote(condition)} -> ${quote(file.path)} [color=red, style=dashed]`
    ),
  ];
  return `digraph rcorder {\n${[...new Set(lines)].map((line) => `  ${line};\n`).join("")}}\n`;
}

/** How many real files lie on the longest path to each file. No recursion: chains can be long. */
function measure(files: readonly OrderedFile[], edges: OrderEdge[], stages: Set<OrderedFile>) {
  const needs = new Map<OrderedFile, OrderedFile[]>();
  for (const { from, to } of edges) if (from !== to) append(needs, to, from);
  const depths = new Map<OrderedFile, number>();
  const cycles: OrderedFile[][] = [];
  for (const root of files) {
    if (depths.has(root)) continue;
    const path = [{ file: root, next: 0, depth: 0 }];
    const open = new Map([[root, 0]]);
    while (path.length > 0) {
      const step = path[path.length - 1];
      const need = needs.get(step.file)?.[step.next];
      if (need === undefined) {
        depths.set(step.file, step.depth);
        open.delete(step.file);
        path.pop();
      } else if (depths.has(need)) {
        step.depth = Math.max(step.depth, depths.get(need)! + (stages.has(need) ? 0 : 1));
        step.next++;
      } else if (open.has(need)) {
        cycles.push(path.slice(open.get(need)).map(({ file }) => file));
        step.next++;
      } else {
        open.set(need, path.length);
        path.push({ file: need, next: 0, depth: 0 });
      }
    }
  }
  return { depths, cycles };
}

function append<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}
