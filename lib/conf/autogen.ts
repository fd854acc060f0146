import { attempt, didYouMean, folderOf, LIMITS, RcError, within } from "../base/mod.ts";
import { type Alias, type Declarations, yesOrNo } from "./aliases.ts";
import { readTextFile } from "./files.ts";
import { firstExisting } from "./layers.ts";
import { parseStatements } from "./statements.ts";
import type { Assignment } from "./syntax.ts";

type Entries = ReadonlyMap<string, Assignment>;

/** The combinations that a `FILTER_` file keeps. */
export interface Filter {
  readonly dimensions: string[];
  readonly entries: Entries;
  readonly kept: string[][];
  readonly at: Assignment;
  used: boolean;
}

/** What `VALUES_`, `FILTER_` and `_AUTOGEN` declare. */
export interface Autogen {
  readonly dimensions: Map<string, Entries>;
  readonly filters: Map<string, Filter>;
  readonly templates: Set<string>;
}

/** Adds each template's instances to `aliases`. */
export function generateAliases(declarations: Declarations, aliases: Map<string, Alias>): Autogen {
  const autogen: Autogen = { dimensions: new Map(), filters: new Map(), templates: new Set() };
  const { problems } = declarations.layers;
  declarations.each(/^VALUES_(.+)$/, (name, path, at) => {
    autogen.dimensions.set(name, readEntries(path, at, problems));
  });
  declarations.each(/^FILTER_(.+)$/, (name, path, at) => {
    const { dimensions, rest } = leadingDimensions(`${name}_`, autogen);
    if (rest !== "") throw undeclared(at, rest.slice(0, -1));
    const entries = readEntries(path, at, problems);
    const kept = new Map<string, string[]>();
    for (const entry of entries.values()) {
      const values = attempt(() => splitEntry(entry, dimensions, autogen));
      if (values instanceof RcError) problems.push(values.as("bad-conf", entry));
      else kept.set(values.join(" "), values);
    }
    autogen.filters.set(name, { dimensions, entries, kept: [...kept.values()], at, used: false });
  });
  // Count first, so that too many instances are refused before any is made.
  const makers: (() => void)[] = [];
  let total = 0;
  declarations.each(/^(.+)_AUTOGEN$/, (template, value, at) => {
    autogen.templates.add(template);
    if (!yesOrNo(value, at)) return;
    const { dimensions, separators, rest } = leadingDimensions(template, autogen);
    if (dimensions.length === 0) throw undeclared(at, template.split("_")[0]);
    const { count, list } = combinations(dimensions, autogen);
    if ((total += count) > LIMITS.autogenInstances) {
      const message =
        `${at.name} makes ${count} instances, which takes autogen over the limit of ` +
        LIMITS.autogenInstances;
      throw new RcError("bad-conf", message, {
        fix: `name the ones you need in a FILTER_${dimensions.join("_")} file`,
      });
    }
    makers.push(() => {
      for (const values of list()) {
        const name = values.map((value, index) => value + separators[index]).join("") + rest;
        if (aliases.has(name)) {
          const message = `${name} is made by ${at.name} and also by ${aliases.get(name)!.at.name}`;
          problems.push(
            new RcError("bad-conf", message, { at, fix: "rename or remove one of them" }),
          );
          return;
        }
        const bindings = new Map(dimensions.map((dimension, index) => [dimension, values[index]]));
        aliases.set(name, { target: template, inherit: true, bindings, at });
      }
    });
  });
  if (total <= LIMITS.autogenInstances) { for (const make of makers) make(); }
  return autogen;
}

function readEntries(name: string, at: Assignment, problems: RcError[]): Entries {
  const path = firstExisting([within(".", name), within(folderOf(at.file), name)], at.name);
  const entries = new Map<string, Assignment>();
  for (const statement of parseStatements(readTextFile(path), problems)) {
    if (statement.kind === "assignment") entries.set(statement.name, statement);
    else if (statement.kind === "source" || statement.names.length + statement.sources.length > 0) {
      const details = { at: statement, fix: "list the names here, as NAME=" };
      problems.push(
        new RcError(
          "bad-conf",
          `${
            statement.kind === "source" ? "source" : "sh"
          } is not allowed in the file of ${at.name}`,
          details,
        ),
      );
    }
  }
  return entries;
}

/** Takes declared dimensions off the front of `name`, the longest first. */
function leadingDimensions(name: string, { dimensions: declared }: Autogen) {
  const longestFirst = [...declared.keys()].sort((a, b) => b.length - a.length);
  const dimensions: string[] = [], separators: string[] = [];
  for (let rest = name;;) {
    const found = longestFirst.find((dimension) => rest.startsWith(`${dimension}_`));
    if (found === undefined) return { dimensions, separators, rest };
    const separator = rest.startsWith("__", found.length) ? "__" : "_";
    dimensions.push(found);
    separators.push(separator);
    rest = rest.slice(found.length + separator.length);
  }
}

function splitEntry({ name }: Assignment, dimensions: string[], autogen: Autogen): string[] {
  const values = dimensions.length === 1 ? [name] : name.split(name.includes("__") ? "__" : "_");
  if (values.length !== dimensions.length) {
    throw new RcError("bad-conf", `${name} does not have the form ${dimensions.join("_")}`, {
      fix: "give one value for each dimension; separate them with __ if a value holds a _",
    });
  }
  dimensions.forEach((dimension, index) => {
    const known = autogen.dimensions.get(dimension)!;
    if (known.has(values[index])) return;
    throw new RcError("bad-conf", `${values[index]} is not a value of ${dimension}`, {
      fix: didYouMean(values[index], known.keys()) ?? `add it to the file of VALUES_${dimension}`,
    });
  });
  return values;
}

function combinations(
  dimensions: string[],
  autogen: Autogen,
): { count: number; list(): string[][] } {
  const filter = [...autogen.filters.values()].findLast((filter) =>
    filter.dimensions.join(" ") === dimensions.join(" ")
  );
  if (filter) {
    filter.used = true;
    return { count: filter.kept.length, list: () => filter.kept };
  }
  const axes = dimensions.map((dimension) => [...autogen.dimensions.get(dimension)!.keys()]);
  const empty = dimensions.find((_, index) => axes[index].length === 0);
  if (empty !== undefined) {
    throw new RcError("bad-conf", `the file of VALUES_${empty} names no value`, {
      fix: "add a line NAME= for each value",
    });
  }
  return {
    count: axes.reduce((count, axis) => count * axis.length, 1),
    list: () =>
      axes.reduce<string[][]>(
        (rows, axis) => rows.flatMap((row) => axis.map((value) => [...row, value])),
        [[]],
      ),
  };
}

function undeclared(at: Assignment, dimension: string): RcError {
  return new RcError(
    "bad-conf",
    `${at.name} needs a dimension, but VALUES_${dimension} is not declared`,
    {
      fix: `set VALUES_${dimension} to a file of values, or rename ${at.name}`,
    },
  );
}
