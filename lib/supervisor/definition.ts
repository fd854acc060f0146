import { attempt, causeOf, RcError } from "../base/mod.ts";
import { type Ask, type Launch, readSettings, type Resolver } from "../launch/mod.ts";
import { enabledWithoutService } from "../launch/variable_use.ts";
import { prefixOf } from "../words/mod.ts";
import { disabledSpec, type Spec } from "./machine/mod.ts";

/** What the configuration says of a service: the machine's part, and what to run. */
export interface Definition {
  readonly spec: Spec;
  /** Absent if it is disabled, pending or has a problem. */
  readonly launch?: Launch;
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

/** Resolves a service without running its stub. Whatever is wrong with it stays in its spec. */
export function define(resolver: Resolver, name: string): Definition {
  const found = resolver.switchOf(name);
  if (found?.position === "NO" && !found.problem) return { spec: disabledSpec(name) };
  const draft = found?.problem ?? attempt(() => resolver.draft(name));
  if (draft instanceof RcError) {
    const blank = disabledSpec(name);
    const position = found && !found.problem ? found.position : "YES";
    const settings = readSettings(resolver.conf.scope(name), ["critical"], blank.settings, []);
    return { spec: { ...blank, position, settings, problem: draft.summary } };
  }
  const { launch, problems: [problem], asks } = draft;
  if (problem) return { spec: { ...specOf(launch), problem: problem.summary } };
  return asks ? { spec: { ...specOf(launch), pending: true } } : { spec: specOf(launch), launch };
}

/** The definition of a service whose first one was pending. */
export async function askStubOf(resolver: Resolver, name: string, ask: Ask): Promise<Definition> {
  const draft = resolver.draft(name);
  try {
    const launch = await resolver.complete(draft, ask);
    return launch.position === "NO"
      ? { spec: disabledSpec(name) }
      : { spec: specOf(launch), launch };
  } catch (error) {
    return { spec: { ...specOf(draft.launch), problem: causeOf(error) } };
  }
}

function specOf({ name, position, settings, headers }: Launch): Spec {
  return { name, position, settings, headers, generation: 0 };
}
