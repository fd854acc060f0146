// The statements of rc.conf.

import type { Location } from "../base/mod.ts";
import type { Tree } from "../words/mod.ts";

/** Where a statement stands. `start` and `end` enclose its lines, without the last line feed. */
export interface Span extends Location {
  readonly line: number;
  readonly start: number;
  readonly end: number;
}

/** `NAME=word`. */
export interface Assignment extends Span {
  readonly kind: "assignment";
  readonly name: string;
  readonly value: Tree;
  readonly valueStart: number;
  readonly valueEnd: number;
  /** Set if it is one word of a longer statement: what must stand in its place if it goes. */
  readonly leftWhenRemoved?: string;
  /** The assignment of the same name that this one overrides. */
  previous?: Assignment;
}

/** `source FILE`. */
export interface Source extends Span {
  readonly kind: "source";
  readonly value: Tree;
}

/** sh that only rc.subr scripts run. */
export interface ShellCode extends Span {
  readonly kind: "shell";
  /** Those inside it, which may or may not take effect. */
  readonly assignments: Assignment[];
  /** The variables that it may change. */
  readonly names: string[];
  /** The files that it may source, as written. */
  readonly sources: string[];
}

/** What an rc.conf is made of. */
export type Statement = Assignment | Source | ShellCode;

/** An assignment, then each that it overrides. */
export function chainOf(last: Assignment | undefined): Assignment[] {
  const chain: Assignment[] = [];
  for (let at = last; at; at = at.previous) chain.push(at);
  return chain;
}
