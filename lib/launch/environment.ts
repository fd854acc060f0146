import { attempt, RcError, ValueError } from "../base/mod.ts";
import type { Scope } from "../conf/mod.ts";
import { type Credentials, DEFAULT_PATH } from "../os/mod.ts";
import { readEnvironmentFile } from "./env_file.ts";
import { findIdentity, ownVariables } from "./identity.ts";
import { asWritten, type SettingKey, SETTINGS, type Settings } from "./settings.ts";

/** Whether a setting shapes the environment, and so cannot read from it. */
export function shapesEnvironment(key: SettingKey): boolean {
  return key === "user" || key === "group" || key === "env" || key === "envFile";
}

/** What a supervised service inherits from the environment `own`. */
export function supervisedEnvironment(own: ReadonlyMap<string, string>): Map<string, string> {
  const kept = [...own].filter(([name]) => /^(PATH|TERM|TZ|LANG)$/.test(name));
  return new Map([["PATH", DEFAULT_PATH], ...ownVariables(own, ["HOME"]), ...kept]);
}

/** Whether a launch rests on more than the configuration: on the user database, or on a file. */
export function readsHost({ user, group, envFile }: Settings): boolean {
  return user !== undefined || group !== undefined || envFile !== undefined;
}

/** What one look at the user database, or at a file, gave. */
interface Reading {
  readonly credentials?: Credentials;
  readonly variables: readonly [string, string][];
  readonly problems: readonly RcError[];
  /** All of that as text, to compare it by. */
  readonly text: string;
}

/** Builds services' environments. */
export class Environments {
  /** Many services share a user or a file, which is read once for each turn of the event loop. */
  readonly #readings = new Map<string, Reading>();

  /** Services start from `inherited`; a bare name in `RC_ENV` takes its value from `own`. */
  constructor(
    readonly inherited: ReadonlyMap<string, string>,
    readonly own: ReadonlyMap<string, string>,
    readonly defaults: readonly [string, string][],
  ) {}

  /**
   * Adds the `defaults` that `env` lacks. References do not see these: the supervisor's `USER` must
   * not turn a stub's `-u ${USER:-nobody}` into root.
   */
  addDefaults(env: Map<string, string>): void {
    for (const [name, value] of this.defaults) if (!env.has(name)) env.set(name, value);
  }

  /** Later sources win: what is inherited, the user's variables, the file, then `RC_ENV`. */
  build(
    settings: Settings,
    scope: Scope,
    problems: RcError[],
  ): { env: Map<string, string>; credentials?: Credentials } {
    const env = new Map(this.inherited);
    const [identity, file] = [this.#identity(settings), this.#file(settings)];
    const blame = (problem: RcError, key: "user" | "group" | "envFile") => {
      const { variable } = SETTINGS[key];
      const shown = problem instanceof ValueError
        ? problem.naming(asWritten(scope, variable)!)
        : problem;
      problems.push(shown.as("unbound", scope.winner(variable)?.assignment));
    };
    for (const problem of identity?.problems ?? []) {
      blame(problem, problem.kind === "unknown-group" ? "group" : "user");
    }
    for (const problem of file?.problems ?? []) blame(problem, "envFile");
    for (const [name, value] of identity?.variables ?? []) env.set(name, value);
    for (const [name, value] of file?.variables ?? []) env.set(name, value);
    for (const word of settings.env) {
      const equals = word.indexOf("=");
      if (equals >= 0) env.set(word.slice(0, equals), word.slice(equals + 1));
      else if (this.own.has(word)) env.set(word, this.own.get(word)!);
    }
    return { env, credentials: identity?.credentials };
  }

  /** What {@link build} would find on this host now. While that is the same, so is its result. */
  hostFacts(settings: Settings): string {
    return `${this.#identity(settings)?.text}${this.#file(settings)?.text}`;
  }

  #identity({ user, group }: Settings): Reading | undefined {
    if (user === undefined && group === undefined) return undefined;
    return this.#read(JSON.stringify([user, group]), () => findIdentity(user, group));
  }

  #file({ envFile }: Settings): Reading | undefined {
    if (envFile === undefined) return undefined;
    return this.#read(
      JSON.stringify(envFile),
      (problems) => ({ variables: readEnvironmentFile(envFile, problems) }),
    );
  }

  #read(
    key: string,
    read: (problems: RcError[]) => Pick<Reading, "credentials" | "variables">,
  ): Reading {
    let reading = this.#readings.get(key);
    if (reading) return reading;
    if (this.#readings.size === 0) queueMicrotask(() => this.#readings.clear());
    const problems: RcError[] = [];
    const result = attempt(() => read(problems));
    if (result instanceof RcError) problems.push(result);
    const found = result instanceof RcError ? { variables: [] } : result;
    reading = { ...found, problems, text: JSON.stringify([found, problems.length]) };
    this.#readings.set(key, reading);
    return reading;
  }
}
