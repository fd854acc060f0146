// What a launch takes from the host, rather than from the configuration: users, groups and files.

import { attempt, RcError } from "../base/mod.ts";
import type { Credentials } from "../os/mod.ts";
import { readEnvironmentFiles } from "./env_file.ts";
import { findIdentity } from "./identity.ts";
import type { Draft, Launch } from "./launch.ts";
import type { Settings } from "./settings.ts";

/** What one look at the user database, or at files, gave. */
export interface Reading {
  readonly credentials?: Credentials;
  readonly variables: readonly [string, string][];
  readonly problems: readonly RcError[];
  /** All of that as text, to compare it by. */
  readonly text: string;
}

const NOTHING: Reading = { variables: [], problems: [], text: "" };

/** Whether a launch with these settings rests on the host. */
export function readsHost({ user, group, envFile }: Settings): boolean {
  return user !== undefined || group !== undefined || envFile !== undefined;
}

/** Reads users and files. Many services share one, so it is read once for each turn of the event loop. */
export class Host {
  readonly #readings = new Map<string, Reading>();

  /** `own` is our environment. With `once`, nothing is read a second time. */
  constructor(private readonly own: ReadonlyMap<string, string>, private readonly once: boolean) {}

  /** All that these settings find now. While that stays the same, so does the launch. */
  facts(settings: Settings): string {
    return this.identity(settings).text + this.files(settings).text;
  }

  /** What `RC_USER` and `RC_GROUP` lead to. */
  identity({ user, group }: Partial<Settings>): Reading {
    if (user === undefined && group === undefined) return NOTHING;
    return this.#read(JSON.stringify([user, group]), () => findIdentity(user, group));
  }

  /** What `RC_ENV_FILE` holds. */
  files({ envFile }: Settings): Reading {
    if (envFile === undefined) return NOTHING;
    return this.#read(
      JSON.stringify(envFile),
      (problems) => ({
        variables: readEnvironmentFiles(envFile, problems).flatMap((
          { name, value = this.own.get(name) },
        ) => value === undefined ? [] : [[name, value]]),
      }),
    );
  }

  #read(
    key: string,
    read: (problems: RcError[]) => Pick<Reading, "credentials" | "variables">,
  ): Reading {
    let reading = this.#readings.get(key);
    if (reading) return reading;
    if (this.#readings.size === 0 && !this.once) queueMicrotask(() => this.#readings.clear());
    const problems: RcError[] = [];
    const result = attempt(() => read(problems));
    if (result instanceof RcError) problems.push(result);
    const found = result instanceof RcError ? { variables: [] } : result;
    reading = { ...found, problems, text: JSON.stringify([found, problems.length]) };
    this.#readings.set(key, reading);
    return reading;
  }
}

/** Whether a service's `RC_PREPARE` could write its environment file, and so runs even without that. */
export function preparesItself({ prepare, envFile }: Settings): boolean {
  return prepare !== undefined && envFile !== undefined;
}

/** A draft's launch, if at least its user is sure. Hooks can run in that, though the service cannot. */
export function partialLaunch({ launch, scope, problems }: Draft): Launch | undefined {
  const { settings: { user }, credentials } = launch;
  const unsure = problems.some(({ kind }) => kind === "unknown-user" || kind === "unknown-group");
  return !unsure && (user === undefined ? !scope.winner("RC_USER") : credentials)
    ? launch
    : undefined;
}
