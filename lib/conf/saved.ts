// A loaded configuration as plain data, for a supervisor's successor. Values keep their source text.

import { Scanner } from "../words/mod.ts";
import type { Alias } from "./aliases.ts";
import type { Layers } from "./layers.ts";
import { type Assignment, chainOf } from "./syntax.ts";

/** All of a configuration that resolving a service looks at. */
export interface SavedConfiguration {
  readonly path: string;
  /** Whether any file of the path existed. */
  readonly found: boolean;
  /** For each name, the earlier come first. */
  readonly assignments: NonNullable<Layers["saved"]>;
  /** `at` is the name of the assignment that made it. */
  readonly aliases: readonly [string, Omit<Alias, "at"> & { at: string }][];
  readonly templates: readonly string[];
}

/** The assignments of `layers`, in their saved form. */
export function savedAssignments(
  { assignments, files, saved }: Layers,
): SavedConfiguration["assignments"] {
  return saved ??
    [...assignments.values()].flatMap((last) =>
      chainOf(last).reverse().map(({ name, file, line, valueStart, valueEnd }) => (
        { name, written: files.get(file)!.text.slice(valueStart, valueEnd), file, line }
      ))
    );
}

/** Layers that hold saved assignments, and no file. */
export function restoredLayers({ path, found, assignments: saved }: SavedConfiguration): Layers {
  const assignments = new Map<string, Assignment>();
  for (const { name, written, file, line } of saved) {
    const value = new Scanner(written).read("value"), previous = assignments.get(name);
    const span = { file, line, start: 0, end: 0, valueStart: 0, valueEnd: 0 };
    assignments.set(name, { kind: "assignment", ...span, name, value, previous });
  }
  const layers = found ? [{ path, sources: [] }] : [];
  return { path, layers, files: new Map(), assignments, shellCode: [], problems: [], saved };
}
