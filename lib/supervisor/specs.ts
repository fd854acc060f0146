import type { Position } from "../conf/mod.ts";
import { attempt, causeOf, RcError } from "../base/mod.ts";
import {
  type Ask,
  type Launch,
  readSettings,
  type Resolver,
  SETTING_KEYS,
  SETTINGS,
} from "../launch/mod.ts";
import { enabledWithoutService } from "../launch/variable_use.ts";
import { prefixOf } from "../words/mod.ts";
import { disabledSpec, type Spec } from "./machine/mod.ts";

/** A service's spec. If that is pending, `finish` asks the stub and gives the final one. */
export interface Reading {
  readonly spec: Spec;
  readonly finish?: (ask: Ask) => Promise<Spec>;
}

/** The services of a configuration. `known` ones that are still switched on stay, stub or not. */
export function serviceNames(resolver: Resolver, known: Iterable<string>): string[] {
  const names = resolver.names();
  const spelling = new Map([...known].map((name) => [prefixOf(name), name]));
  return [
    ...names,
    ...enabledWithoutService(resolver, names).map((name) => spelling.get(prefixOf(name)) ?? name),
  ];
}

/** Resolves a service into what the machine needs. Whatever is wrong with it stays in its spec. */
export function readSpec(resolver: Resolver, name: string): Reading {
  const blank = disabledSpec(name);
  const found = resolver.switchOf(name);
  const broken = ({ summary: problem }: RcError, position: Position = "YES"): Reading => {
    const settings = readSettings(resolver.conf.scope(name), ["critical"], blank.settings, []);
    return { spec: { ...blank, position, settings, problem } };
  };
  if (found?.problem) return broken(found.problem);
  if (found?.position === "NO") return { spec: blank };
  const draft = attempt(() => resolver.draft(name));
  if (draft instanceof RcError) return broken(draft, found?.position);
  const { position, settings, headers } = draft.launch;
  const spec = { ...blank, position, settings, headers };
  if (draft.problems.length > 0) return { spec: { ...spec, problem: draft.problems[0].summary } };
  if (!draft.asks) return { spec: { ...spec, launch: draft.launch } };
  const finish = (ask: Ask) =>
    resolver.complete({ ...draft, problems: [] }, ask).then(
      (launch): Spec =>
        launch.position === "NO"
          ? blank
          : { ...spec, position: launch.position, settings: launch.settings, launch },
      (error): Spec => ({ ...spec, problem: causeOf(error) }),
    );
  return { spec: { ...spec, pending: true }, finish };
}

/** What differs between two launches: what needs a restart, and what does not. Values are left out. */
export function differences(old: Launch, next: Launch): { restarts: string[]; live: string[] } {
  const restarts: string[] = [], live: string[] = [];
  const differ = (a: unknown, b: unknown) => a !== b && JSON.stringify(a) !== JSON.stringify(b);
  if (differ(old.argv, next.argv)) restarts.push("command");
  if (old.revision !== next.revision) {
    restarts.push(next.script ? "script or its variables" : "stub");
  }
  const variables = [...next.env.keys()].filter((name) => old.env.get(name) !== next.env.get(name));
  for (const name of old.env.keys()) if (!next.env.has(name)) variables.push(name);
  if (variables.length > 0) restarts.push(`environment (${variables.sort().join(", ")})`);
  if (differ(old.credentials, next.credentials)) restarts.push("user or groups");
  for (const key of old.settings === next.settings ? [] : SETTING_KEYS) {
    if (differ(old.settings[key], next.settings[key])) {
      (SETTINGS[key].restarts ? restarts : live).push(SETTINGS[key].variable);
    }
  }
  if (differ(old.headers, next.headers)) live.push("order");
  return { restarts, live };
}
