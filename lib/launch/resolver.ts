import { absolute, attempt, digest, RcError } from "../base/mod.ts";
import {
  Configuration,
  missingFiles,
  type SavedConfiguration,
  type Scope,
  type Switch,
  type TextFile,
} from "../conf/mod.ts";
import { importLater } from "../lazy.ts";
import { invocation } from "../os/mod.ts";
import { parseStub, readStub, type SavedFolders, type Stub, StubFolders } from "../stubs/mod.ts";
import { prefixOf } from "../words/mod.ts";
import { HOOK_PLACEHOLDERS } from "./commands.ts";
import { Environments, SHAPING_KEYS, type Surroundings } from "./environment.ts";
import { makeInstances, type Pool } from "./instances.ts";
import type { Draft, Launch } from "./launch.ts";
import { namesIn } from "./names.ts";
import { bind, runnerOf, wrapperOf } from "./protocol.ts";
import { aliasOfScript, notEnabled, refuseStub } from "./refusals.ts";
import { type Ask, askAndWait, askForVariables } from "./questions.ts";
import { inZoneOf } from "./schedule.ts";
import {
  asWritten,
  DEFAULT_SETTINGS,
  readSettings,
  SETTING_KEYS,
  type SettingKey,
  SETTINGS,
  type Settings,
  settingsAmong,
} from "./settings.ts";
import { commandOf, stubVariables } from "./template.ts";

/** Where a configuration is. Both are colon-separated. */
export interface Paths {
  readonly confPath: string;
  readonly stubPath: string;
}

/** A resolver as plain data. */
export interface SavedResolver {
  readonly conf: SavedConfiguration;
  readonly folders: SavedFolders;
  readonly stubs: readonly TextFile[];
}

const HOOKS: readonly SettingKey[] = ["prepare", "stop", "reload", "onFailure"];
const NO_LABELS = {};

/** Turns names into launches. Every command uses this one. */
export class Resolver {
  /** The services that have `RC_INSTANCES`. */
  readonly pools: ReadonlyMap<string, Pool>;
  readonly #own: ReadonlyMap<string, string>;
  readonly #environments: Environments;
  readonly #settingsInUse: SettingKey[];
  readonly #stubs = new Map<string, Stub>();

  constructor(
    readonly conf: Configuration,
    readonly folders: StubFolders,
    surroundings: Surroundings,
    stubs: readonly Stub[] = [],
  ) {
    for (const stub of stubs) this.#stubs.set(stub.path, stub);
    const own = this.#own = surroundings === "exported" ? new Map() : invocation().environment;
    this.#settingsInUse = settingsAmong([...conf.layers.assignments.keys(), ...own.keys()]);
    this.#environments = new Environments(conf, own, surroundings, this.#settingsInUse);
    this.pools = this.#settingsInUse.includes("instances")
      ? makeInstances(this, this.#environments, (name) => this.findStub(name)?.kind === "rc.subr")
      : new Map();
  }

  /** Reads a configuration, and throws its first problem. */
  static load({ confPath, stubPath }: Paths, surroundings: Surroundings): Resolver {
    return new Resolver(Configuration.load(confPath), new StubFolders(stubPath), surroundings);
  }

  /** A supervisor's resolver, as it was saved. */
  static restore({ conf, folders, stubs }: SavedResolver): Resolver {
    return new Resolver(
      new Configuration(conf),
      StubFolders.restore(folders),
      "supervised",
      stubs.map((file) => parseStub(file)),
    );
  }

  /** All that it has read. */
  save(): SavedResolver {
    return {
      conf: this.conf.save(),
      folders: this.folders.save(),
      stubs: [...this.#stubs.values()].map(({ file }) => file),
    };
  }

  /** The stubs and aliases, sorted, with the instances of one that has any in its place. */
  names(): string[] {
    if (this.pools.size === 0) return namesIn(this);
    return namesIn(this).flatMap((name) => this.membersOf(name)).sort();
  }

  /** The services that a name means: its instances, or else itself. */
  membersOf(name: string): readonly string[] {
    const pool = this.pools.get(name);
    return Array.isArray(pool) && pool.length > 0 ? pool : [name];
  }

  /** What a service inherits and is passed, with no look at users and files. */
  passedTo(name: string): ReadonlyMap<string, string> {
    return this.#environments.passed(name);
  }

  /** The stub that a service runs, if there is exactly one. */
  findStub(name: string): Stub | undefined {
    const files = this.folders.stubs(this.conf.chain(name).at(-1)!);
    if (files.length !== 1) return undefined;
    let stub = this.#stubs.get(files[0].path);
    if (!stub) this.#stubs.set(files[0].path, stub = readStub(files[0]));
    return stub;
  }

  /** A native service's switch. An rc.subr script has none: its launch says whether it is on. */
  switchOf(name: string): Switch | undefined {
    if (this.findStub(name)?.kind === "rc.subr") return undefined;
    const pool = this.pools.get(name);
    if (Array.isArray(pool) && pool.length === 0) {
      return { position: "NO", why: "RC_INSTANCES is 0", fix: "raise RC_INSTANCES" };
    }
    return this.conf.switchOf(name, this.#environments.passed(name));
  }

  /** Throws unless a native service is `YES` or `MANUAL`. */
  requireEnabled(name: string): void {
    const found = this.switchOf(name);
    if (found?.position === "NO") throw notEnabled(this, name, found);
  }

  /** Resolves a service, on or off, as far as reading files goes. Throws if it has no stub. */
  draft(name: string, args: readonly string[] = []): Draft {
    const stub = this.findStub(name) ?? refuseStub(this, name);
    const problems = stub.problems.map((problem) => problem.as("unbound"));
    const pool = this.pools.get(name);
    if (pool instanceof RcError) problems.push(pool);
    const { env, visible, credentials, settings: base } = this.#environments.build(name, problems);
    const prefix = prefixOf(name);
    if (stub.kind !== "rc.subr") {
      for (const map of [env, visible]) {
        map.set("RCVAR_ARGV0", prefix);
      }
    }
    const scope = this.conf.scope(name, visible);
    if (HOOKS.some((key) => scope.winner(SETTINGS[key].variable))) {
      for (const [variable, placeholder] of HOOK_PLACEHOLDERS) visible.set(variable, placeholder);
    }
    // RC_ENV and RC_ENV_FILE may bring settings of their own.
    const keys = base === DEFAULT_SETTINGS ? this.#settingsInUse : SETTING_KEYS;
    let settings = readSettings(
      scope,
      keys.filter((key) => !SHAPING_KEYS.includes(key)),
      base,
      problems,
    );
    const instanceOf = this.conf.instances.get(name)?.base;
    const isOther = (other: string) => other !== name && other !== instanceOf;
    const ownLine = scope.winner("RC_REQUIRE")?.scope === "service";
    // A global RC_REQUIRE=db is not meant for db itself.
    if (!ownLine && !settings.require.every(isOther)) {
      settings = { ...settings, require: settings.require.filter(isOther) };
    }
    // The size of its pool is nothing to an instance, and so neither is a change in it.
    if (instanceOf !== undefined) settings = { ...settings, instances: undefined };
    if (settings.schedule && env.get("TZ") !== this.#own.get("TZ")) {
      const schedule = attempt(() => inZoneOf(settings.schedule!, env.get("TZ")));
      if (!(schedule instanceof RcError)) settings = { ...settings, schedule };
      else problems.push(schedule.as("unbound", scope.winner("RC_SCHEDULE")?.assignment));
    }
    const { path, kind, headers, template } = stub;
    const position = this.switchOf(name)?.position ??
      (headers.keyword.includes("nostart") ? "MANUAL" : "YES");
    const variables = template?.variables ?? [];
    const known = {
      name,
      pool: instanceOf,
      position,
      stub: path,
      kind,
      env,
      settings,
      credentials,
      headers,
      labels: labelsOf(settings, scope),
      variables,
    };
    const drafted = (launch: Launch) => ({ launch, scope, stub, problems, asks: !template });
    if (kind === "rc.subr") {
      if (this.conf.aliases.has(name)) problems.push(aliasOfScript(this, name, stub));
      for (const variable of ["RC_LISTEN", "RC_SCHEDULE"]) {
        if (!attempt(() => scope.get(variable))) continue;
        const details = {
          at: scope.winner(variable)?.assignment,
          fix: "write a native stub for it",
        };
        problems.push(new RcError("unbound", `an rc.subr script cannot have ${variable}`, details));
      }
      const confPath = missingFiles(this.conf.layers) ? undefined : this.conf.layers.path;
      const script = { confPath, rcvar: undefined, hasProcess: false };
      return drafted({
        ...known,
        argv: [path, "start", ...args],
        revision: digest(stub.file.text),
        script,
      });
    }
    // The stub would look in the environment itself, where a wrapper may yet change a value.
    const assigned = variables.filter((variable) =>
      scope.winner(variable)?.scope !== "environment"
    );
    bind(assigned.map((variable) => [`${prefix}_${variable}`, variable]), scope, env, problems);
    const wrapper = wrapperOf(scope, problems);
    if (kind === "rcscript" && template) {
      const argv = commandOf(template, stubVariables(prefix, scope), args, problems);
      if (wrapper.length === 0) return drafted({ ...known, argv, revision: "" });
    }
    // sh, as a wrapper, drops a variable such as 3proxy_A or café_A; the stub then finds plain A.
    for (const variable of /^[A-Za-z_]\w*$/.test(prefix) ? [] : assigned) {
      const value = env.get(`${prefix}_${variable}`);
      if (value !== undefined) env.set(variable, value);
    }
    const runner = runnerOf(stub, settings.chdir === undefined ? path : absolute(path), env);
    const revision = digest(template?.source ?? stub.file.text);
    return drafted({ ...known, argv: [...wrapper, ...runner, "run", ...args], revision });
  }

  /** What a draft with these settings would find of users and files now. See `readsHost`. */
  hostFacts(settings: Settings): string {
    return this.#environments.host.facts(settings);
  }

  /** Finishes a draft, asking its stub unless a `known` launch has the answer. Throws the first problem. */
  async complete(draft: Draft, ask: Ask = askAndWait, known?: Launch): Promise<Launch> {
    const { launch, scope, problems, asks } = draft;
    if (problems.length > 0) throw problems[0];
    if (!asks) return launch;
    if (known?.script) return { ...known, env: launch.env, credentials: launch.credentials };
    if (launch.script) {
      return (await importLater("./launch/subr_script.ts"))
        .resolveScript(draft, ask);
    }
    const prefix = `${prefixOf(launch.name)}_`;
    const answer = known?.answer ?? await askForVariables(launch, ask);
    const wanted = answer.map((full): [string, string] => [
      full,
      full.startsWith(prefix) ? full.slice(prefix.length) : full,
    ]);
    const env = new Map(launch.env);
    bind(wanted, scope, env, problems);
    if (problems.length > 0) throw problems[0];
    return { ...launch, env, answer, variables: wanted.map(([, short]) => short) };
  }

  /** The launch of a service that may run. */
  async resolve(name: string, args: readonly string[] = [], draft?: Draft): Promise<Launch> {
    this.requireEnabled(name);
    const [first] = this.membersOf(name);
    if (first !== name) {
      throw new RcError("no-stub", `${name} runs as instances`, {
        fix: `name one, such as ${first}`,
      });
    }
    const launch = await this.complete(draft ?? this.draft(name, args));
    if (launch.position === "NO") {
      throw notEnabled(this, name, { why: `${launch.script?.rcvar} is not YES` });
    }
    return launch;
  }

  /** The full names of the variables that an enabled service reads, set or not. */
  async variablesOf(name: string): Promise<string[]> {
    this.requireEnabled(name);
    const { launch, stub } = this.draft(name);
    if (stub.problems.length > 0) throw stub.problems[0].as("unbound");
    if (launch.script) return [...(await this.resolve(name)).variables];
    if (!stub.template) return await askForVariables(launch, askAndWait);
    return launch.variables.map((variable) => `${prefixOf(name)}_${variable}`);
  }
}

function labelsOf({ chdir, pidfile }: Settings, scope: Scope): Launch["labels"] {
  if (chdir === undefined && pidfile === undefined) return NO_LABELS;
  return { chdir: asWritten(scope, "RC_CHDIR"), pidfile: asWritten(scope, "RC_PIDFILE") };
}
