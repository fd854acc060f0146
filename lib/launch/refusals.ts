// Why a name cannot be launched, in a user's terms.

import { attempt, didYouMean, RcError } from "../base/mod.ts";
import { missingFiles, type Switch } from "../conf/mod.ts";
import type { Stub } from "../stubs/mod.ts";
import { namesIn, type Sources } from "./names.ts";

/** The error for a service that is off, with the likeliest reason. */
export function notEnabled(
  sources: Sources,
  name: string,
  { why, at, problem, fix: remedy }: Omit<Switch, "position">,
): RcError {
  const missing = missingFiles(sources.conf.layers);
  const names = attempt(() => namesIn(sources));
  const unknown = Array.isArray(names) && !names.includes(name) && !at;
  const fix = remedy ?? problem?.fix ?? missing?.fix ??
    (unknown ? didYouMean(name, names) ?? "rc list shows the stubs" : `rc enable ${name}`);
  const cause = missing?.message ?? (unknown ? `${why}, and there is no such service` : why);
  return new RcError("not-enabled", `${name} is not enabled: ${cause}`, { at, fix });
}

/** Throws the reason why a service has no stub, or more than one. */
export function refuseStub(sources: Sources, name: string): never {
  const chain = sources.conf.chain(name);
  const wanted = chain.at(-1)!;
  const stubs = sources.folders.stubs(wanted).map(({ path }) => path);
  if (stubs.length > 1) {
    throw new RcError("duplicate-stub", `duplicate stub for ${wanted}: ${stubs.join(" and ")}`, {
      at: { file: stubs[1] },
      fix: "remove or rename all but one",
    });
  }
  const at = sources.conf.aliases.get(chain.at(-2) ?? "")?.at ?? sources.conf.switchOf(name).at;
  const path = sources.folders.files(wanted)[0]?.path;
  if (path) {
    throw new RcError("no-stub", `the stub ${path} is not executable`, {
      at,
      fix: `chmod +x ${path}`,
    });
  }
  const whose = wanted === name ? name : `${wanted}, which ${name} is an alias of,`;
  throw new RcError("no-stub", `no stub for ${whose} in ${sources.folders.path}`, {
    at,
    fix: didYouMean(wanted, sources.folders.names()) ??
      `write one with rc init ${wanted} -- COMMAND`,
  });
}

/** The error for an alias whose stub is an rc.subr script. */
export function aliasOfScript(sources: Sources, name: string, { path }: Stub): RcError {
  return new RcError(
    "unbound",
    `${name} is an alias of ${path}, but an rc.subr script names itself`,
    {
      at: sources.conf.aliases.get(name)!.at,
      fix: "use the script's own profiles, or a link to it under the new name",
    },
  );
}
