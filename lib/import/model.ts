// What every reader makes of its format.

import type { Location } from "../base/mod.ts";

/** A reference that stays one. */
export interface Reference {
  readonly variable: string;
  /** What follows the name inside the braces, such as `?` or `:-5000`. */
  readonly modifier?: string;
  /** Its value is split into words, where it is part of a command. */
  readonly splits?: boolean;
}

/** Literal text and references. */
export type Text = readonly (string | Reference)[];

/** Something of the source that does not carry over, or not exactly. */
export interface Remark {
  readonly at: Location;
  readonly message: string;
}

/** One service, as it is to be written. */
export interface Imported {
  readonly name: string;
  readonly at: Location;
  description: string;
  command: readonly Text[];
  /** `[PROVIDE, web]` and the like. */
  readonly headers: [string, string][];
  /** Its variables in rc.conf, without their prefix, in order. */
  readonly variables: Map<string, Text | string>;
  readonly remarks: Remark[];
}

/** All that some files give. */
export interface Import {
  readonly services: Imported[];
  /** Those that are about no one service. */
  readonly remarks: Remark[];
}

/** An enabled service with nothing else set. */
export function newService(name: string, at: Location): Imported {
  const variables = new Map([["ENABLED", "YES"]]);
  return {
    name: serviceName(name),
    at,
    description: `The ${name} service.`,
    command: [],
    headers: [],
    variables,
    remarks: [],
  };
}

/** The nearest name that a service can have. */
export function serviceName(name: string): string {
  const plain = name.replace(/[^A-Za-z0-9_-]+/g, "-").replace(/^-+|-+$/g, "");
  // These prefixes mean something else in rc.conf.
  return /^((VALUES|FILTER|RC)([-_]|$)|$)/.test(plain)
    ? `service-${plain}`.replace(/-$/, "")
    : plain;
}

/** The text of a value that has no reference. */
export function literalOf(text: Text): string | undefined {
  return text.every((part) => typeof part === "string") ? text.join("") : undefined;
}
