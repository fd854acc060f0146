import { attempt, RcError, ValueError } from "../base/mod.ts";
import { type Configuration, incremented, type Scope } from "../conf/mod.ts";
import { type Credentials, DEFAULT_PATH } from "../os/mod.ts";
import { Host, type Reading } from "./host.ts";
import { ownVariables } from "./identity.ts";
import { howToPass, type Passed, passedBy, referencesBehind } from "./passing.ts";
import {
  asWritten,
  DEFAULT_SETTINGS,
  readSettings,
  type SettingKey,
  SETTINGS,
  type Settings,
} from "./settings.ts";

/**
 * Whose environment a service gets: a supervisor's few variables, or all of the caller's. One that
 * is exported runs elsewhere, so it gets none, and its user is not looked up.
 */
export type Surroundings = "supervised" | "invoked" | "exported";

/** The settings that shape the environment, and so are read before it is complete. */
export const SHAPING_KEYS: readonly SettingKey[] = ["env", "envFile", "user", "group"];

/** The variables that a supervisor gives every service, as far as it has them. */
export const SUPERVISORS_VARIABLES = /^(PATH|TERM|TZ|LANG|HOME|USER|LOGNAME)$/;

/** A service's environment, before its stub adds to it. */
export interface Environment {
  readonly env: Map<string, string>;
  /** What references see. */
  readonly visible: Map<string, string>;
  readonly credentials?: Credentials;
  /** The defaults, with those of {@link SHAPING_KEYS} read. */
  readonly settings: Settings;
}

type Variables = Iterable<readonly [string, string]>;

/** Builds services' environments. */
export class Environments {
  readonly host: Host;
  readonly #inherited: ReadonlyMap<string, string>;
  /** References do not see these: our `USER` must not turn a stub's `-u ${USER:-nobody}` into root. */
  readonly #defaults: Variables;

  /** `own` is our environment. Settings that are not `inUse` need no look-up. */
  constructor(
    private readonly conf: Configuration,
    private readonly own: ReadonlyMap<string, string>,
    private readonly surroundings: Surroundings,
    private readonly inUse: readonly SettingKey[],
  ) {
    const kept = [...own].filter(([name]) => /^(PATH|TERM|TZ|LANG)$/.test(name));
    const supervised = surroundings === "supervised";
    this.host = new Host(own, surroundings === "exported");
    this.#inherited = supervised
      ? new Map([["PATH", DEFAULT_PATH], ...ownVariables(own, ["HOME"]), ...kept])
      : own;
    this.#defaults = supervised ? ownVariables(own, ["USER", "LOGNAME"]) : [];
  }

  /** What is inherited and what `RC_ENV` gives: all that a switch sees, with no look at the host. */
  passed(name: string): ReadonlyMap<string, string> {
    return this.inUse.includes("env") ? this.#layered(this.#passed(name)) : this.#inherited;
  }

  /** Builds a service's environment. Each setting's references see what those before it gave. */
  build(name: string, problems: RcError[]): Environment {
    if (!SHAPING_KEYS.some((key) => this.inUse.includes(key))) {
      return this.#finish(name, new Map(this.#inherited), DEFAULT_SETTINGS, undefined, problems);
    }
    const first = this.#passed(name);
    const early = this.conf.scope(name, this.#layered(first));
    let settings = readSettings(early, ["envFile"], DEFAULT_SETTINGS, problems);
    const files = this.host.files(settings);
    const withFiles = this.conf.scope(name, this.#layered(first, [], files.variables));
    for (const key of ["user", "group"] as const) {
      // A file may give the value of a reference, but may not itself say who the service is.
      const scope = early.winner(SETTINGS[key].variable) ? withFiles : early;
      settings = readSettings(scope, [key], settings, problems);
      problems.push(...this.#unpassedIdentity(name, scope, key, settings));
    }
    const identity = this.host.identity(this.surroundings === "exported" ? {} : settings);
    problems.push(...blame(identity, early), ...blame(files, early));
    const layered = (passed: Passed) => this.#layered(passed, identity.variables, files.variables);
    const unassigned = layered({ ...first, assigned: [] });
    if (early.winner("RC_ENV")) {
      settings = readSettings(this.conf.scope(name, unassigned), ["env"], settings, problems);
    }
    const env = layered(passedBy(settings.env, this.own));
    return this.#finish(name, env, settings, identity.credentials, problems, unassigned);
  }

  /** `RC_ENV` may refer to what it passes, so it is read once more for the names alone. */
  #passed(name: string): Passed {
    const wordsIn = (environment: ReadonlyMap<string, string>) => {
      const scope = this.conf.scope(name, environment);
      const own = scope.winner("RC_ENV")?.assignment || this.#inherited.has("RC_ENV");
      return own ? readSettings(scope, ["env"], DEFAULT_SETTINGS, []).env : undefined;
    };
    const plain = this.conf.scope(name, this.#inherited);
    if (referencesBehind(plain, "RC_ENV").length === 0) {
      return passedBy(wordsIn(this.#inherited) ?? [], this.own);
    }
    // Whatever is not set yet may come from a file, and must not keep the names from being read.
    const lacking = referencesBehind(plain, "RC_ENV").filter(({ operator }) => operator === "?");
    const generous = new Map([
      ...lacking.map(({ name }) => [name, "-"] as const),
      ...this.#inherited,
      ...this.own,
    ]);
    const names = { ...passedBy(wordsIn(generous) ?? [], this.own), assigned: [] };
    return { ...names, assigned: passedBy(wordsIn(this.#layered(names)) ?? [], this.own).assigned };
  }

  /** Later sources win, except that a pattern leaves the user's `HOME`, `USER` and `LOGNAME` alone. */
  #layered(
    { byPattern, byName, assigned }: Passed,
    user: Variables = [],
    files: Variables = [],
  ): Map<string, string> {
    const ofUser = new Map(user);
    const matched = byPattern.filter(([name]) => !ofUser.has(name));
    return new Map([...this.#inherited, ...ofUser, ...files, ...matched, ...byName, ...assigned]);
  }

  #finish(
    name: string,
    env: Map<string, string>,
    settings: Settings,
    credentials: Credentials | undefined,
    problems: RcError[],
    unassigned: ReadonlyMap<string, string> = env,
  ): Environment {
    const visible = new Map(env);
    const instance = this.conf.instances.get(name);
    if (instance) {
      const scope = this.conf.scope(name, visible);
      const referenced = new Set(referencesBehind(scope, "RC_ENV").map(({ name }) => name));
      for (const variable of instance.increments) {
        const value = env.get(variable);
        const result = attempt(() => {
          // `PORT=${PORT}` has gone up already, and must not do so again for other references.
          if (referenced.has(variable) && unassigned.has(variable)) {
            visible.set(variable, unassigned.get(variable)!);
          }
          if (
            value !== undefined && !(referenced.has(variable) && value !== unassigned.get(variable))
          ) {
            env.set(variable, incremented(variable, value, instance.number - 1));
          }
          if (scope.get(variable) === undefined) incremented(variable, undefined, 0);
        });
        if (result instanceof RcError) {
          problems.push(result.as("unbound", scope.winner("RC_INCREMENT")?.assignment));
        }
      }
      env.set("INSTANCE", String(instance.number));
    }
    for (const [variable, value] of this.#defaults) {
      if (!env.has(variable)) env.set(variable, value);
    }
    return { env, visible, credentials, settings };
  }

  /** A user that would be another, were one of our variables passed on, must not fall back to root. */
  #unpassedIdentity(
    name: string,
    scope: Scope,
    key: "user" | "group",
    settings: Settings,
  ): RcError[] {
    const { variable } = SETTINGS[key];
    if (!/^(root|0|)$/.test(settings[key] ?? "")) return [];
    const unpassed = referencesBehind(scope, variable)
      .find(({ name }) => !scope.winner(name) && this.own.get(name))?.name;
    if (unpassed === undefined) return [];
    const meant = attempt(() => this.conf.scope(name, this.own).get(variable));
    if (meant === (settings[key] ?? "")) return [];
    const { name: written, assignment: at } = scope.winner(variable)!;
    const message =
      `${written} refers to ${unpassed}, which is set in the environment but not passed on`;
    return [new RcError("unbound", message, { at, fix: howToPass(scope, unpassed) })];
  }
}

/** A reading's problems, placed at their setting, which they show as it was written. */
function blame({ problems }: Reading, scope: Scope): RcError[] {
  return problems.map((problem) => {
    const variable = problem.kind === "unknown-user"
      ? "RC_USER"
      : problem.kind === "unknown-group"
      ? "RC_GROUP"
      : "RC_ENV_FILE";
    const hidden = problem instanceof ValueError && referencesBehind(scope, variable).length > 0;
    const shown = hidden ? problem.naming(asWritten(scope, variable)!) : problem;
    return shown.as("unbound", scope.winner(variable)?.assignment);
  });
}
