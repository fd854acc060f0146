import { asRcError, attempt, RcError } from "../base/mod.ts";
import { type Candidate, missingFiles, type Position, type Scope } from "../conf/mod.ts";
import { type Resolver, SETTINGS } from "../launch/mod.ts";
import { ScriptView } from "../launch/script_view.ts";
import type { StubKind } from "../stubs/mod.ts";
import { referencesIn, unexpanded } from "../words/mod.ts";

/** A place that gives a variable a value. */
export interface Origin {
  readonly scope: Candidate["scope"];
  /** The variable's full name there. */
  readonly name: string;
  readonly file: string | null;
  readonly line: number | null;
  /** The value as it is written, references and all. */
  readonly written: string;
}

/** A variable as one service sees it. */
export interface ExplainedVariable {
  readonly name: string;
  /** Null if it is not set, or cannot be expanded. */
  readonly value: string | null;
  readonly from: Origin | null;
  /** The values that lost, nearest first. */
  readonly shadows: Origin[];
}

/** What a supervisor would run for a service, and why. */
export interface Explanation {
  readonly name: string;
  readonly switch: { position: Position; why: string; file: string | null; line: number | null };
  /** The alias targets that lead to the stub. */
  readonly aliases: string[];
  readonly stub: string;
  readonly kind: StubKind;
  readonly argv: readonly string[];
  readonly env: Record<string, string>;
  /** Every setting, as text; null where it has neither a value nor a default. */
  readonly settings: Record<string, string | null>;
  /** Those that the stub reads, the settings that are set, and all that these refer to. */
  readonly variables: ExplainedVariable[];
  /** What keeps it from running. */
  readonly problems: string[];
}

/** Explains a service, on or off. Throws if it has no stub. */
export async function explainService(resolver: Resolver, name: string): Promise<Explanation> {
  const draft = resolver.draft(name);
  const { scope } = draft;
  const problems = [...draft.problems];
  let { launch } = draft;
  try {
    if (problems.length === 0) launch = await resolver.complete(draft);
  } catch (error) {
    problems.push(asRcError(error));
  }
  const rcvar = launch.script?.rcvar;
  const seen = launch.script && problems.length === 0
    ? new ScriptView(resolver, launch).read(launch.variables).variables
    : undefined;
  const { why, at, problem } = resolver.switchOf(name) ?? {
    why: !rcvar
      ? "the script has no rcvar"
      : `${rcvar} is ${launch.position === "NO" ? "not " : ""}YES`,
    at: seen?.get(rcvar ?? "")?.assignments[0],
    problem: undefined,
  };
  if (problem) problems.push(problem);
  const missing = !launch.script && missingFiles(resolver.conf.layers);
  if (missing) problems.push(missing);
  const settings = Object.values(SETTINGS);
  const optional = [...settings.map(({ variable }) => variable), "WRAPPER"];
  const names = new Set(
    [...seen ? [] : launch.variables, ...optional].filter((variable) =>
      scope.winner(variable) || (!launch.script && launch.variables.includes(variable))
    ),
  );
  const variables: ExplainedVariable[] = [];
  for (const [name, { value, assignments }] of seen ?? []) {
    const [from = null, ...shadows] = assignments.map((assignment) =>
      originOf({ scope: "global", name, assignment, rank: 0 })
    );
    variables.push({ name, value, from, shadows });
  }
  for (const variable of names) {
    if (seen?.has(variable)) continue;
    const candidates = scope.candidates(variable);
    for (const { assignment } of candidates) {
      const references = referencesIn(assignment?.value ?? []).map(({ name }) => name);
      for (const reference of references) if (reference !== "NAME") names.add(reference);
      // What is shadowed counts only if the value builds on it.
      if (!references.includes(variable) && !references.includes(assignment?.name ?? "")) break;
    }
    const [from = null, ...shadows] = candidates.map(originOf);
    variables.push({ name: variable, value: valueOf(scope, variable), from, shadows });
  }
  return {
    name,
    switch: { position: launch.position, why, file: at?.file ?? null, line: at?.line ?? null },
    aliases: resolver.conf.chain(name).slice(1),
    stub: launch.stub,
    kind: launch.kind,
    argv: launch.argv,
    env: Object.fromEntries([...launch.env].sort(([a], [b]) => a < b ? -1 : 1)),
    settings: Object.fromEntries(settings.map(({ variable, fallback }) => {
      const unlimited = variable === "RC_READY_TIMEOUT" && launch.settings.readyTimeout === 0;
      return [variable, valueOf(scope, variable) || (unlimited ? "0" : fallback || null)];
    })),
    variables: variables.sort((a, b) => a.name < b.name ? -1 : 1),
    problems: [...new Set(problems.map(({ summary }) => summary))],
  };
}

/** A variable's value, if it has one that can be expanded. */
export function valueOf(scope: Scope, name: string): string | null {
  const value = attempt(() => scope.get(name));
  return value instanceof RcError ? null : value ?? null;
}

function originOf({ scope, name, assignment, text }: Candidate): Origin {
  const written = assignment ? unexpanded(assignment.value) : text!;
  return { scope, name, file: assignment?.file ?? null, line: assignment?.line ?? null, written };
}
