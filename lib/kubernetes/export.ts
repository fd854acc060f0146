import { asRcError, attempt, type Location, RcError } from "../base/mod.ts";
import { type Assignment, hiddenBy, missingFiles } from "../conf/mod.ts";
import {
  type Draft,
  type FileVariable,
  type Paths,
  readEnvironmentFiles,
  referencesBehind,
  Resolver,
} from "../launch/mod.ts";
import { serviceNames } from "../supervisor/definition.ts";
import { matcherFor, unknownService } from "../supervisor/selection.ts";
import { prefixOf } from "../words/mod.ts";
import { objectName } from "./names.ts";
import { reportOmissions } from "./omissions.ts";
import { reportInherited, reportLoopback } from "./one_machine.ts";
import type { Source } from "./pod.ts";
import { groupInstances, type Workload } from "./replicas.ts";
import { Report } from "./report.ts";
import { type Manifest, manifestsOf } from "./workload.ts";

/** What an export gives. With any error, its manifests must not be used. */
export interface Export {
  /** Sorted by name. */
  readonly manifests: readonly Manifest[];
  /** What does not carry over. */
  readonly remarks: readonly RcError[];
  readonly errors: readonly RcError[];
}

const OTHER_STUBS = {
  "foreign": "a foreign stub says what it runs only by running",
  "rc.subr": "an rc.subr script has no one command",
  "rccat": "an rccat stub runs no program",
};

/** Exports the enabled services, or those that `patterns` mean. Throws if rc.conf does not load. */
export async function exportServices(
  paths: Paths,
  patterns: readonly string[],
  namespace: string | undefined,
): Promise<Export> {
  const exporter = new Exporter(paths, patterns);
  const { remarks, errors } = exporter, manifests: Manifest[] = [];
  for (const { name, sources, replicas } of await exporter.workloads()) {
    for (const source of sources) {
      for (const report of [reportOmissions, reportLoopback, reportInherited]) report(source);
    }
    try {
      manifests.push(...await manifestsOf(sources[0], { name, namespace, replicas }));
    } catch (error) {
      errors.include(sources[0].draft.launch.name, asRcError(error));
    }
  }
  // An empty result would empty a folder of manifests, and a cluster that follows it.
  if (manifests.length + errors.list().length === 0) {
    errors.add(undefined, "there is no enabled service to export", undefined, "rc enable NAME");
  }
  return { manifests, remarks: remarks.list(), errors: errors.list() };
}

/** Finds what to export. */
class Exporter {
  readonly remarks = new Report();
  readonly errors = new Report();
  readonly #resolver: Resolver;
  readonly #matchers: ((name: string) => boolean)[];
  readonly #files = new Map<string | undefined, FileVariable[]>([[undefined, []]]);
  #localResolver?: Resolver;

  constructor(private readonly paths: Paths, private readonly patterns: readonly string[]) {
    const { conf } = this.#resolver = Resolver.load(paths, "exported");
    const missing = missingFiles(conf.layers);
    if (missing) throw missing;
    for (const problem of hiddenBy(conf.layers.shellCode)) this.remarks.include(undefined, problem);
    // A supervisor skips these, but a misspelt prod.conf must not export a laptop's values unseen.
    paths.confPath.split(":").forEach((file, index) => {
      if (file === "" || conf.layers.layers[index]) return;
      this.remarks.add(
        undefined,
        "this layer does not exist",
        { file },
        "correct the rc.conf path",
      );
    });
    this.#matchers = patterns.map((pattern) => {
      const matches = matcherFor(pattern);
      return (name) =>
        matches({
          name,
          pool: this.#poolOf(name),
          headers: this.#resolver.findStub(name)?.headers,
        });
    });
  }

  /** The chosen workloads, sorted. Their names are those that a whole export would give them. */
  async workloads(): Promise<(Workload & { name: string })[]> {
    const names = serviceNames(this.#resolver, []);
    this.#requireEnabled(names);
    const numbered = new Set(
      [...this.#resolver.conf.layers.assignments.keys()].flatMap((variable) =>
        [...variable.matchAll(/(?<=_\d+)_/g)].map(({ index }) => variable.slice(0, index))
      ),
    );
    const hasOwnValues = (instance: string) => numbered.has(prefixOf(instance));
    const workloads: Workload[] = [];
    for (const members of Map.groupBy(names, (name) => this.#poolOf(name) ?? name).values()) {
      const sources: Source[] = [];
      for (const name of members) {
        const source = await this.#sourceOf(name);
        if (source) sources.push(source);
      }
      for (const workload of await groupInstances(sources, hasOwnValues)) workloads.push(workload);
    }
    const named = Map.groupBy(
      workloads,
      ({ service, sources: [{ draft }] }) =>
        objectName(service, draft.launch.settings.schedule !== undefined),
    );
    return [...named].sort(([a], [b]) => a < b ? -1 : 1).flatMap(([name, [first, ...twins]]) => {
      const chosen = [first, ...twins].some(({ sources }) =>
        sources.some(({ draft }) => this.#isChosen(draft.launch.name))
      );
      if (!chosen) return [];
      for (const { service, sources: [{ draft }] } of twins) {
        const message = `${first.service} and ${service} would both be called ${name}`;
        this.errors.add(undefined, message, this.#originOf(draft), "rename one of them");
      }
      return { ...first, name };
    });
  }

  /** An enabled service that can be exported. What keeps a chosen one from that is reported. */
  async #sourceOf(name: string): Promise<Source | undefined> {
    const chosen = this.#isChosen(name), errors = chosen ? this.errors : new Report();
    const found = this.#resolver.switchOf(name);
    if (found?.position === "NO" && !found.problem) {
      return void (chosen && found.at && this.#reportUnsetSwitch(name, found.at));
    }
    const draft = found?.problem ?? attempt(() => this.#resolver.draft(name));
    if (draft instanceof RcError) return void errors.include(name, draft);
    const { stub, problems, launch: { settings } } = draft;
    if (stub.kind !== "rcscript" && stub.problems.length === 0) {
      if (!chosen || (stub.kind === "rc.subr" && await this.#isOff(name))) return undefined;
      return void (this.patterns.includes(name) ? errors : this.remarks).add(
        name,
        `it is left out: ${OTHER_STUBS[stub.kind]}`,
        { file: stub.path, line: 1 },
        "write an rcscript stub that runs the program in the foreground",
      );
    }
    for (const problem of problems) errors.include(name, problem);
    if (problems.length > 0) return undefined;
    if (settings.image === undefined) {
      const own = draft.launch.pool ?? name, alias = this.#resolver.conf.aliases.get(own);
      const variable = `${prefixOf(alias?.inherit ? alias.target : own)}_RC_IMAGE`;
      const fix = `set ${variable} to an image that has its program, or disable it in this layer`;
      return void errors.add(name, "RC_IMAGE is not set", found?.at, fix);
    }
    const { envFile } = settings;
    if (!this.#files.has(envFile)) this.#files.set(envFile, readEnvironmentFiles(envFile!, []));
    return { draft, fromFiles: this.#files.get(envFile)!, remarks: this.remarks };
  }

  /** Under a supervisor, such a switch may follow the environment. */
  #reportUnsetSwitch(name: string, at: Assignment): void {
    const scope = this.#resolver.conf.scope(name, this.#resolver.passedTo(name));
    const unset = referencesBehind(scope, at.name).find(({ name }) => !scope.winner(name))?.name;
    if (unset === undefined) return;
    const message = `it is off, as ${unset} is not set: this machine's environment is not exported`;
    this.remarks.add(name, message, at, `set ${unset} in this layer`);
  }

  /** Only a script itself knows its switch. It is asked as `rc check` would, and gives no value. */
  async #isOff(script: string): Promise<boolean> {
    const resolver = this.#localResolver ??= Resolver.load(this.paths, "supervised");
    const launch = await resolver.complete(resolver.draft(script)).catch(asRcError);
    return !(launch instanceof RcError) && launch.position === "NO";
  }

  #requireEnabled(names: readonly string[]): void {
    this.patterns.forEach((pattern, index) => {
      const meant = names.filter(this.#matchers[index]);
      if (meant.length === 0) {
        throw unknownService(pattern, names.map((name) => this.#poolOf(name) ?? name));
      }
      if (meant.some((name) => this.#resolver.switchOf(name)?.position !== "NO")) return;
      this.#resolver.requireEnabled(meant[0]);
    });
  }

  #isChosen(name: string): boolean {
    return this.#matchers.length === 0 || this.#matchers.some((matches) => matches(name));
  }

  #poolOf(name: string): string | undefined {
    return this.#resolver.conf.instances.get(name)?.base;
  }

  #originOf({ launch: { name, pool }, stub }: Draft): Location {
    return this.#resolver.conf.aliases.get(pool ?? name)?.at ?? { file: stub.path, line: 1 };
  }
}
