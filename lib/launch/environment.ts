import { attempt, RcError, showValue } from "../base/mod.ts";
import {
  eachStatement,
  expectLineEnd,
  readTarget,
  readTextFile,
  refuseUndecodable,
  type Scope,
} from "../conf/mod.ts";
import { type Credentials, DEFAULT_PATH, findGroup, findUser, groupsOf } from "../os/mod.ts";
import { expandText, refuseLookAlikes } from "../words/mod.ts";
import type { SettingKey, Settings } from "./settings.ts";

/** Whether a setting shapes the environment, and so cannot read from it. */
export function shapesEnvironment(key: SettingKey): boolean {
  return key === "user" || key === "group" || key === "env" || key === "envFile";
}

/** What a supervised service inherits from the environment `own`. */
export function supervisedEnvironment(own: ReadonlyMap<string, string>): Map<string, string> {
  const kept = [...own].filter(([name]) => /^(PATH|TERM|TZ|LANG)$/.test(name));
  return new Map([["PATH", DEFAULT_PATH], ...kept]);
}

interface Identity {
  readonly credentials: Credentials;
  readonly variables: [string, string][];
}

/** Builds services' environments, reading each user and file once. */
export class Environments {
  readonly #identities = new Map<string, Identity | RcError>();
  readonly #files = new Map<string, { variables: [string, string][]; problems: RcError[] }>();

  /** Services start from `inherited`; a bare name in `RC_ENV` takes its value from `own`. */
  constructor(
    readonly inherited: ReadonlyMap<string, string>,
    readonly own: ReadonlyMap<string, string>,
  ) {}

  /** Later sources win: what is inherited, the user's variables, the file, then `RC_ENV`. */
  build(
    settings: Settings,
    scope: Scope,
    problems: RcError[],
  ): { env: Map<string, string>; credentials?: Credentials } {
    const env = new Map(this.inherited);
    const blame = (problem: RcError, variable: string) =>
      problems.push(problem.as("unbound", scope.winner(variable)?.assignment));
    let credentials: Credentials | undefined;
    if (settings.user !== undefined || settings.group !== undefined) {
      const identity = this.#identity(settings);
      if (identity instanceof RcError) {
        blame(identity, identity.kind === "unknown-group" ? "RC_GROUP" : "RC_USER");
      } else {
        credentials = identity.credentials;
        for (const [name, value] of identity.variables) env.set(name, value);
      }
    }
    if (settings.envFile !== undefined) {
      const file = this.#file(settings.envFile);
      for (const problem of file.problems) blame(problem, "RC_ENV_FILE");
      for (const [name, value] of file.variables) env.set(name, value);
    }
    for (const word of settings.env) {
      const equals = word.indexOf("=");
      if (equals >= 0) env.set(word.slice(0, equals), word.slice(equals + 1));
      else if (this.own.has(word)) env.set(word, this.own.get(word)!);
    }
    return { env, credentials };
  }

  #identity({ user, group }: Settings): Identity | RcError {
    const key = JSON.stringify([user, group]);
    if (!this.#identities.has(key)) {
      this.#identities.set(
        key,
        attempt(() => findIdentity(user, group)),
      );
    }
    return this.#identities.get(key)!;
  }

  #file(path: string) {
    if (!this.#files.has(path)) {
      const problems: RcError[] = [];
      const variables = attempt(() => readEnvironmentFile(path, problems));
      if (variables instanceof RcError) {
        this.#files.set(path, { variables: [], problems: [variables] });
      } else this.#files.set(path, { variables, problems });
    }
    return this.#files.get(path)!;
  }
}

function findIdentity(userName: string | undefined, groupName: string | undefined): Identity {
  const number = userName === undefined ? Deno.uid()! : idOf(userName);
  const user = findUser(number ?? userName!);
  const uid = user?.uid ?? number;
  if (uid === undefined) throw unknown("user", userName!);
  // A number with no entry, as in many containers, gets the group of the same number, never ours.
  const gid = groupName === undefined ? user?.gid ?? uid : idOf(groupName) ?? findGroup(groupName);
  if (gid === undefined) throw unknown("group", groupName!);
  const name = user?.name ?? String(uid);
  return {
    credentials: { uid, gid, groups: user ? groupsOf(user.name, gid) : [gid] },
    variables: userName === undefined
      ? []
      : [["HOME", user?.home ?? "/"], ["USER", name], ["LOGNAME", name]],
  };
}

function idOf(text: string): number | undefined {
  // 2^32 - 1 means "leave unchanged" to the kernel.
  return /^\d+$/.test(text) && Number(text) < 2 ** 32 - 1 ? Number(text) : undefined;
}

function unknown(what: "user" | "group", name: string): RcError {
  return new RcError("unbound", `unknown ${what} ${showValue(name)}`, {
    kind: `unknown-${what}`,
    fix: `create it with ${what}add, or correct the name`,
  });
}

/** `NAME=value` lines. A value is quoted as in sh, or runs to the line's end or to ` #`. */
function readEnvironmentFile(path: string, problems: RcError[]): [string, string][] {
  const variables: [string, string][] = [];
  eachStatement(readTextFile(path), problems, (scanner) => {
    const name = readTarget(scanner);
    const start = scanner.at;
    let value: string;
    if (scanner.match(/[ \t]*(?=["'])/y)) {
      value = expandText(scanner.read("literal"), new Map());
      expectLineEnd(scanner, start);
    } else {
      value = scanner.text.slice(start, scanner.lineEnd()).split(/[ \t]#/)[0];
      value = value.slice(value.search(/[^ \t]|$/), value.search(/(?<![ \t])[ \t]*$/));
      refuseLookAlikes(value.slice(0, 1));
    }
    refuseUndecodable(value);
    variables.push([name, value]);
  });
  return variables;
}
