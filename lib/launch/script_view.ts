// rc.conf as an rc.subr script sees it. Only sh can tell that, so sh is asked.

import { attempt, RcError, workingFolder } from "../base/mod.ts";
import {
  type Assignment,
  assignmentsIn,
  isNativeName,
  parseStatements,
  readTextFile,
} from "../conf/mod.ts";
import { capture } from "../os/process/mod.ts";
import { configCommand, parseConfig, parseQuery, QUERY_ARGS } from "../subr/mod.ts";
import { prefixOf } from "../words/mod.ts";
import type { Launch } from "./launch.ts";
import { askStub, unanswered } from "./questions.ts";
import type { Resolver } from "./resolver.ts";
import { scriptProgram } from "./subr_script.ts";

/** A variable that a script gets. */
export interface SeenVariable {
  readonly value: string;
  /** The assignments that took effect, the last one first. */
  readonly assignments: readonly Assignment[];
}

/** What one script reads. */
export class ScriptView {
  readonly #script: { path: string; name: string; configs: readonly string[] };

  constructor(private readonly resolver: Resolver, private readonly launch: Launch) {
    // A script that ends early may lack the very variable that is about to be set.
    const [facts] = parseQuery(askStub(launch, scriptProgram(launch, QUERY_ARGS), capture).stdout);
    const name = facts?.name ?? nameIn(resolver, launch.name) ?? launch.name;
    this.#script = {
      path: launch.stub,
      name,
      configs: facts?.configs.length ? facts.configs : [name],
    };
  }

  /** The view of the script that a variable is meant for, if it is meant for one. */
  static of(resolver: Resolver, variable: string): ScriptView | undefined {
    const owner = /(^|_)RC_/.test(variable) ? undefined : scriptFor(resolver, variable);
    return owner === undefined ? undefined : new ScriptView(resolver, resolver.draft(owner).launch);
  }

  /** Loads rc.conf now. Returns those of `names` that are set, and the files that it took. */
  read(names: readonly string[]): { variables: Map<string, SeenVariable>; files: string[] } {
    const { launch } = this;
    const { argv, env } = configCommand(this.#script, launch.script?.confPath, names);
    const answer = askStub(launch, { argv, env: new Map([...launch.env, ...env]) }, capture);
    const loaded = parseConfig(answer.stdout);
    if (!loaded) throw unanswered(launch, "cannot load rc.conf; sh", answer, "correct that file");
    const parsed = new Map<string, Assignment[]>();
    const inFile = (file: string) => {
      if (!parsed.has(file)) {
        parsed.set(
          file,
          assignmentsIn(parseStatements(readTextFile(this.#usualName(file)), [], true)),
        );
      }
      return parsed.get(file)!;
    };
    const variables = [...loaded.variables].map(
      ([name, { value, places }]): [string, SeenVariable] => {
        const found = new Set<Assignment>();
        for (const { file, line } of places) {
          const onLine = inFile(file).filter((at) => at.name === name && at.line === line);
          if (onLine.length === 0) throw unreadable(name, { file: this.#usualName(file), line });
          found.add(onLine.findLast((at) => !found.has(at)) ?? onLine[0]);
        }
        return [name, { value, assignments: [...found] }];
      },
    );
    return {
      variables: new Map(variables),
      files: loaded.files.map((file) => this.#usualName(file)),
    };
  }

  /** A file under the name by which the rc.conf path has it, or else relative to our folder. */
  #usualName(file: string): string {
    const real = Deno.realPathSync(file), here = `${workingFolder()}/`;
    return this.resolver.conf.layers.files.keys().find((path) =>
      Deno.realPathSync(path) === real
    ) ??
      (file.startsWith(here) ? file.slice(here.length).replace(/^(\.\/)+/, "") : file);
  }
}

/** The service with the longest prefix that fits, if it is a script; else a script that names it. */
function scriptFor(resolver: Resolver, variable: string): string | undefined {
  const names = resolver.names();
  const stubOf = (name: string) => {
    const stub = attempt(() => resolver.findStub(name));
    return stub instanceof RcError ? undefined : stub;
  };
  const scripts = names.filter((name) => stubOf(name)?.kind === "rc.subr");
  const [owner] = [
    ...scripts.map((name) => [name, prefixOf(nameIn(resolver, name) ?? name)]),
    ...names.map((name) => [name, prefixOf(name)]),
  ].filter(([, prefix]) => variable.startsWith(`${prefix}_`)).sort((a, b) =>
    b[1].length - a[1].length
  )
    .at(0) ?? [];
  if (isNativeName(variable)) {
    return scripts.find((name) => name === owner && stubOf(name)!.file.text.includes(variable));
  }
  if (owner !== undefined) return scripts.includes(owner) ? owner : undefined;
  if (!/^\w+$/.test(variable)) return undefined;
  const mention = new RegExp(`^[^#\\n]*(\\$\\{?|rcvar=["']?|checkyesno +)${variable}\\b`, "m");
  return scripts.find((name) => mention.test(stubOf(name)!.file.text));
}

function nameIn(resolver: Resolver, service: string): string | undefined {
  return /^name=["']?([\w.-]+)["']?\s*(?:[#;].*)?$/m.exec(resolver.findStub(service)!.file.text)
    ?.[1];
}

function unreadable(name: string, at: { file: string; line: number }): RcError {
  return new RcError("bad-conf", `${name} is set in sh that rc cannot read`, {
    at,
    fix: `give it a line of its own: ${name}="value"`,
  });
}
