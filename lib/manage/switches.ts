import { didYouMean, RcError } from "../base/mod.ts";
import { type Edit, editConf, type Edited } from "../conf/edit/mod.ts";
import { Configuration } from "../conf/mod.ts";
import { type Paths, Resolver } from "../launch/mod.ts";
import { StubFolders } from "../stubs/mod.ts";
import { prefixOf } from "../words/mod.ts";

/** Sets the switches of services. If any name is unknown, nothing changes. */
export async function setSwitches(
  paths: Paths,
  names: readonly string[],
  value: "YES" | "NO",
): Promise<Edited[]> {
  const resolver = new Resolver(
    new Configuration(paths.confPath),
    new StubFolders(paths.stubPath),
    "supervised",
  );
  const edits: Edit[] = [];
  for (const name of names) {
    edits.push({ name: await switchVariable(resolver, name, value), value });
  }
  return editConf(paths.confPath, edits);
}

async function switchVariable(resolver: Resolver, name: string, value: string): Promise<string> {
  const { conf, folders } = resolver;
  if (resolver.findStub(name)?.kind === "rc.subr") {
    const rcvar = (await resolver.complete(resolver.draft(name))).script!.rcvar;
    if (rcvar) return rcvar;
    throw new RcError("failure", `${name} has no rcvar, so it always runs`, {
      fix: "give it one, or take it out of rc.d",
    });
  }
  const variable = `${prefixOf(name)}_ENABLED`;
  const known = conf.aliases.has(name) || conf.instances.has(name) ||
    conf.autogen.templates.has(name) ||
    folders.files(name).length > 0;
  // A switch whose stub has gone must still be possible to turn off.
  if (known || (value === "NO" && conf.layers.assignments.has(variable))) return variable;
  throw new RcError(
    "failure",
    `no such service: ${name} is neither a stub in ${folders.path} nor an alias`,
    {
      fix: didYouMean(name, resolver.names()) ?? `write one with rc init ${name} -- COMMAND`,
    },
  );
}
