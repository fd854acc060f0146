import { attempt, causeOf, RcError } from "../base/mod.ts";
import {
  type Ask,
  type Launch,
  partialLaunch,
  readSettings,
  readsHost,
  type Resolver,
} from "../launch/mod.ts";
import { enabledWithoutService } from "../launch/variable_use.ts";
import { prefixOf } from "../words/mod.ts";
import { disabledSpec, type Spec } from "./machine/mod.ts";

/** What the configuration says of a service: the machine's part, and what to run. */
export interface Definition {
  readonly spec: Spec;
  /** As last resolved. Absent if it is disabled or pending, or did not resolve. */
  readonly launch?: Launch;
  /** Why it did not, where the host may have changed by the time of its start. */
  readonly unresolved?: string;
  /** That was its stub's failure to answer, which may pass. */
  readonly unanswered?: boolean;
  /** What did resolve then, if that includes its user. Hooks can run in it. */
  readonly partial?: Launch;
  /** For a launch that rests on users or files: the way to resolve it again, and what it found. */
  readonly host?: {
    readonly resolver: Resolver;
    readonly facts: string;
    /** Its last launch, while it has none. That has its stub's answers. */
    readonly known?: Launch;
  };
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

/** The definitions at boot. */
export function defineAll(resolver: Resolver): Definition[] {
  return serviceNames(resolver, []).map((name) => define(resolver, name));
}

/** Resolves a service without running its stub. Whatever is wrong with it stays in its spec. */
export function define(resolver: Resolver, name: string): Definition {
  const blank = disabledSpec(name, resolver.conf.instances.get(name)?.base);
  const found = resolver.switchOf(name);
  if (found?.position === "NO" && !found.problem) return { spec: blank };
  const draft = found?.problem ?? attempt(() => resolver.draft(name));
  if (draft instanceof RcError) {
    const position = found && !found.problem ? found.position : "YES";
    const settings = readSettings(
      resolver.conf.scope(name, resolver.passedTo(name)),
      ["critical"],
      blank.settings,
      [],
    );
    return { spec: { ...blank, position, autostart: true, settings, problem: draft.summary } };
  }
  const { launch, stub, problems: [problem], asks } = draft;
  const spec = specOf(launch), host = hostOf(resolver, launch);
  if (!problem) return asks ? { spec: { ...spec, pending: true } } : { spec, launch, host };
  if (host && stub.problems.length === 0) return { spec, unresolved: problem.summary, host };
  return { spec: { ...spec, problem: problem.summary } };
}

/** The definition of a service whose first one was pending. */
export async function askStubOf(resolver: Resolver, name: string, ask: Ask): Promise<Definition> {
  const draft = resolver.draft(name), host = hostOf(resolver, draft.launch);
  try {
    return withLaunch(await resolver.complete(draft, ask), host);
  } catch (error) {
    return { spec: { ...specOf(draft.launch), problem: causeOf(error), willRetry: true } };
  }
}

/** Whether a definition's launch is what resolving it now would give. */
export function isCurrent({ launch, host }: Definition): boolean {
  return launch !== undefined && host?.facts === host?.resolver.hostFacts(launch.settings);
}

/** Resolves a definition again, from the same configuration, with users and files as they are now. */
export async function refresh(old: Definition, ask: Ask): Promise<Definition> {
  const { spec } = old, { resolver, known = old.launch } = old.host!;
  let partial: Launch | undefined;
  try {
    const draft = resolver.draft(spec.name), host = hostOf(resolver, draft.launch);
    partial = partialLaunch(draft);
    const launch = await resolver.complete(draft, ask, known);
    // The order has been acted on already.
    const settings = { ...launch.settings, require: spec.settings.require };
    const fresh = withLaunch({ ...launch, settings }, host);
    return {
      ...fresh,
      spec: { ...fresh.spec, generation: spec.generation, autostart: spec.autostart },
    };
  } catch (error) {
    const unanswered = error instanceof RcError && error.kind === "unanswered";
    return { spec, unresolved: causeOf(error), unanswered, partial, host: { ...old.host!, known } };
  }
}

function withLaunch(launch: Launch, host: Definition["host"]): Definition {
  if (launch.position === "NO") return { spec: disabledSpec(launch.name) };
  return { spec: specOf(launch), launch, host };
}

function hostOf(resolver: Resolver, { settings }: Launch): Definition["host"] {
  return readsHost(settings) ? { resolver, facts: resolver.hostFacts(settings) } : undefined;
}

function specOf({ name, pool, position, settings, headers }: Launch): Spec {
  return { name, pool, position, autostart: settings.autostart, settings, headers, generation: 0 };
}
