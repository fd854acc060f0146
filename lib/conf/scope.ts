import { asRcError, RcError } from "../base/mod.ts";
import { expandForSplitting, expandText, type Tree, type Variables } from "../words/mod.ts";
import type { Assignment } from "./syntax.ts";

/** Whose variables are looked up. */
export interface Subject {
  /** The value of `${NAME}`. */
  readonly name: string;
  /** The service's own prefix, then those that it inherits. */
  readonly prefixes: readonly string[];
  /** What autogen bound. */
  readonly bindings?: ReadonlyMap<string, string>;
  readonly instance?: { readonly number: number; readonly increments: readonly string[] };
}

/** One of the places that give a variable a value. */
export interface Candidate {
  readonly scope: "autogen" | "instance" | "service" | "alias" | "global" | "environment";
  /** The variable's full name there. */
  readonly name: string;
  readonly assignment?: Assignment;
  /** The value, where it is final text rather than an assignment. */
  readonly text?: string;
  /** The position in the look-up order. */
  readonly rank: number;
}

/** Gives what stands for a variable's value. */
export type ValueMapping = (value: string, name: string, from: Candidate) => string;

const NOTHING: ReadonlyMap<string, string> = new Map();

/** The value of a variable of `RC_INCREMENT`, `steps` instances on. Leading zeros keep its width. */
export function incremented(name: string, value: string | undefined, steps: number): string {
  if (value !== undefined && /^\d{1,15}$/.test(value)) {
    return String(Number(value) + steps).padStart(value.length, "0");
  }
  const state = value === undefined ? "not set" : "not a whole number";
  throw new RcError("unbound", `RC_INCREMENT names ${name}, which is ${state}`, {
    kind: "bad-expansion",
    fix: "give it the first instance's number",
  });
}

/** The variables as one service sees them. Values are expanded late, and once. */
export class Scope implements Variables {
  readonly depth = { current: 0 };
  mapDefault: Variables["mapDefault"];
  readonly #assignments: ReadonlyMap<string, Assignment>;
  readonly #subject?: Subject;
  readonly #prefixes: readonly string[];
  readonly #environment: ReadonlyMap<string, string>;
  readonly #expanded = new Map<Assignment, string>();
  #expandedForSplitting?: Map<Assignment, string>;
  readonly #underWay = new Set<Assignment>();
  #mapping?: { readonly map: ValueMapping; readonly original: Scope };

  /** Without a `subject`, only globals are seen. */
  constructor(
    assignments: ReadonlyMap<string, Assignment>,
    subject?: Subject,
    environment: ReadonlyMap<string, string> = NOTHING,
  ) {
    this.#assignments = assignments;
    this.#subject = subject;
    this.#prefixes = subject?.prefixes ?? [];
    this.#environment = environment;
  }

  /** The same variables, with each value passed through `map`, also on its way into another. */
  mapped(map: ValueMapping, mapDefault?: Variables["mapDefault"]): Scope {
    const scope = new Scope(this.#assignments, this.#subject, this.#environment);
    scope.#mapping = { map, original: this };
    scope.mapDefault = mapDefault;
    return scope;
  }

  /** The value of a variable, if it has one. */
  get(name: string): string | undefined {
    return this.#get(name, false);
  }

  /** The value of a variable that is split into words next; see `expandForSplitting`. */
  getForSplitting(name: string): string | undefined {
    // This finds cycles and chains that are too long.
    this.get(name);
    return this.#get(name, true);
  }

  #get(name: string, splits: boolean): string | undefined {
    if (name === "NAME" && this.#subject) return this.#subject.name;
    const winner = this.winner(name), value = this.#valueOf(name, winner, splits);
    const instance = this.#subject?.instance;
    // An instance's own value is meant as it stands.
    if (
      value === undefined || !instance?.increments.includes(name) || winner?.scope === "service"
    ) return value;
    if (!this.#mapping) return incremented(name, value, instance.number - 1);
    // What a mapping has made of it may be no number.
    return this.#mapping.map(this.#mapping.original.get(name)!, name, winner!);
  }

  /** Expands a tree that is no variable's value. */
  expand(tree: Tree): string {
    return expandText(tree, this);
  }

  /** The name under which a variable is set, or else would best be set. */
  describe(name: string): string {
    return this.winner(name)?.name ?? this.#fullName(name, 0);
  }

  /** Where a variable gets its value. */
  winner(name: string): Candidate | undefined {
    const number = name === "INSTANCE" ? this.#subject?.instance?.number : undefined;
    if (number) return { scope: "instance", name, text: String(number), rank: -1 };
    const text = this.#subject?.bindings?.get(name);
    return text === undefined ? this.#from(name, 0) : { scope: "autogen", name, text, rank: -1 };
  }

  /** The winner, then all that it shadows. */
  candidates(name: string): Candidate[] {
    const found: Candidate[] = [];
    for (let next = this.winner(name); next; next = this.#after(name, next)) found.push(next);
    return found;
  }

  #fullName(name: string, rank: number): string {
    return rank < this.#prefixes.length ? `${this.#prefixes[rank]}_${name}` : name;
  }

  /** Ranks: each prefix, the global, the environment with the prefix, and without. */
  #from(short: string, rank: number): Candidate | undefined {
    const global = this.#prefixes.length;
    for (; rank <= global; rank++) {
      const name = this.#fullName(short, rank);
      const assignment = this.#assignments.get(name);
      if (!assignment) continue;
      const scope = rank === global ? "global" : rank === 0 ? "service" : "alias";
      return { scope, name, assignment, rank };
    }
    for (; rank <= global + 2; rank++) {
      const name = rank === global + 1 ? this.#fullName(short, 0) : short;
      const text = this.#environment.get(name);
      if (text !== undefined) return { scope: "environment", name, text, rank };
    }
    return undefined;
  }

  #after(name: string, candidate: Candidate): Candidate | undefined {
    const assignment = candidate.assignment?.previous;
    return assignment ? { ...candidate, assignment } : this.#from(name, candidate.rank + 1);
  }

  #valueOf(name: string, candidate: Candidate | undefined, splits: boolean): string | undefined {
    const value = this.#expand(name, candidate, splits);
    return value !== undefined && this.#mapping
      ? this.#mapping.map(value, name, candidate!)
      : value;
  }

  #expand(name: string, candidate: Candidate | undefined, splits: boolean): string | undefined {
    const assignment = candidate?.assignment;
    if (!assignment) return candidate?.text;
    const known = splits ? this.#expandedForSplitting ??= new Map() : this.#expanded;
    let value: string | undefined = known.get(assignment);
    if (value !== undefined) return value;
    if (this.#underWay.has(assignment)) throw this.#cycle(assignment);
    this.#underWay.add(assignment);
    const inside = (splits: boolean): Variables => ({
      depth: this.depth,
      mapDefault: this.mapDefault,
      describe: (inner) => this.describe(inner),
      get: (inner) => this.#getInside(inner, name, candidate, splits),
    });
    try {
      value = splits
        ? expandForSplitting(assignment.value, inside(false), inside(true))
        : expandText(assignment.value, inside(false));
    } catch (error) {
      throw asRcError(error).as("unbound", assignment);
    } finally {
      this.#underWay.delete(assignment);
    }
    known.set(assignment, value);
    return value;
  }

  /** A value that names itself, by its full or its short name, gets what it shadows. */
  #getInside(
    inner: string,
    name: string,
    candidate: Candidate,
    splits: boolean,
  ): string | undefined {
    const own = candidate.name;
    if (inner === own) return this.#valueOf(name, this.#after(name, candidate), splits);
    const rank = this.#prefixes.findIndex((prefix) => own === `${prefix}_${inner}`);
    if (rank < 0 || inner === "NAME") return this.#get(inner, splits);
    return this.#valueOf(inner, this.#after(inner, { ...candidate, rank }), splits);
  }

  #cycle(again: Assignment): RcError {
    const underWay = [...this.#underWay];
    const chain = [...underWay.slice(underWay.indexOf(again)), again].map(({ name }) => name);
    return new RcError("unbound", `references form a cycle: ${chain.join(" -> ")}`, {
      at: again,
      kind: "reference-cycle",
      fix: "give one of these variables a value that names none of the others",
    });
  }
}
