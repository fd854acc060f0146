import { RcError } from "../base/mod.ts";
import { prefixOf } from "../words/mod.ts";
import type { Environments } from "./environment.ts";
import { namesIn, type Sources } from "./names.ts";
import { DEFAULT_SETTINGS, readSettings } from "./settings.ts";

/** What `RC_INSTANCES` makes of a service: the names of its instances, or why it has none. */
export type Pool = readonly string[] | RcError;

/** Adds to the configuration the instances of each service that has `RC_INSTANCES`. */
export function makeInstances(
  sources: Sources,
  environments: Pick<Environments, "passed">,
  isScript: (name: string) => boolean,
): Map<string, Pool> {
  const { conf } = sources;
  const pools = new Map<string, Pool>();
  const names = namesIn(sources);
  const owners = new Map(names.map((name) => [prefixOf(name), name]));
  for (const base of names) {
    const scope = conf.scope(base, environments.passed(base));
    const problems: RcError[] = [];
    const { instances: count, increment: increments } = readSettings(
      scope,
      ["instances", "increment"],
      DEFAULT_SETTINGS,
      problems,
    );
    if (count === undefined) continue;
    const at = scope.winner("RC_INSTANCES")?.assignment;
    const members = Array.from({ length: count }, (_, index) => `${base}.${index + 1}`);
    const clash = members.find((member) => owners.has(prefixOf(member)));
    if (clash) {
      const message = `${clash} and ${owners.get(prefixOf(clash))} would share the variables ${
        prefixOf(clash)
      }_*`;
      problems.push(new RcError("unbound", message, { at, fix: "rename one of them" }));
    } else if (isScript(base)) {
      const message =
        `${base} is an rc.subr script, which names itself, and so can have no instances`;
      problems.push(new RcError("unbound", message, { at, fix: "use the script's own profiles" }));
    }
    pools.set(base, problems[0] ?? members);
    if (problems.length > 0) continue;
    members.forEach((member, index) =>
      conf.instances.set(member, { base, number: index + 1, increments })
    );
  }
  return pools;
}
