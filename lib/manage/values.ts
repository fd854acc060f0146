import { didYouMean, RcError } from "../base/mod.ts";
import { Configuration, missingFiles, Scope } from "../conf/mod.ts";
import { type Paths, Resolver } from "../launch/mod.ts";
import { StubFolders } from "../stubs/mod.ts";
import { prefixOf, unexpanded } from "../words/mod.ts";

/**
 * The value of the assignment in effect for `variable`. Unless `raw`, references are resolved for
 * the service whose prefix it has; for a global, `${NAME}` stays as it is.
 */
export function getValue(paths: Paths, variable: string, raw: boolean): string {
  const conf = new Configuration(paths.confPath);
  const { assignments, problems } = conf.layers;
  if (problems.length > 0) throw problems[0];
  const at = assignments.get(variable);
  if (!at) {
    const missing = missingFiles(conf.layers);
    const fix = missing?.fix ?? didYouMean(variable, assignments.keys());
    throw new RcError("failure", `${variable} is not set${missing ? `: ${missing.message}` : ""}`, {
      fix,
    });
  }
  if (raw) return unexpanded(at.value);
  if (at.value.every(({ kind }) => kind === "text")) return new Scope(assignments).expand(at.value);
  const resolver = new Resolver(conf, new StubFolders(paths.stubPath), "supervised");
  const owner = [...resolver.names(), ...resolver.pools.keys()].filter((name) =>
    variable.startsWith(`${prefixOf(name)}_`)
  )
    .sort((a, b) => b.length - a.length).at(0);
  const scope = owner === undefined
    ? new Scope(assignments, { name: "${NAME}", prefixes: [] }, resolver.passedTo(""))
    : resolver.findStub(owner)
    ? resolver.draft(owner).scope
    : conf.scope(owner, resolver.passedTo(owner));
  return scope.get(variable)!;
}
