import { didYouMean, RcError } from "../base/mod.ts";
import type { Edited } from "../conf/edit/mod.ts";
import type { Paths, Resolver } from "../launch/mod.ts";
import { ScriptView } from "../launch/script_view.ts";
import { prefixOf } from "../words/mod.ts";
import { changeVariables, lenientResolver } from "./edits.ts";

/** Sets the switches of services. If any name is unknown, nothing changes. */
export async function setSwitches(
  paths: Paths,
  names: readonly string[],
  value: "YES" | "NO",
): Promise<Edited[]> {
  const resolver = lenientResolver(paths);
  const services = new Map<string, string>();
  for (const name of names) services.set(await switchVariable(resolver, name, value), name);
  return changeVariables(
    paths,
    [...services.keys()].map((name) => ({ name, value })),
    (_, variable) => {
      const name = services.get(variable)!;
      const isScript = resolver.findStub(name)?.kind === "rc.subr";
      return isScript ? new ScriptView(resolver, resolver.draft(name).launch) : undefined;
    },
  );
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
