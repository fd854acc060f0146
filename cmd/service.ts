import { isSupervised } from "./support/control.ts";
import { attempt, RcError, showValue, statIfAny } from "../lib/base/mod.ts";
import { Resolver } from "../lib/launch/mod.ts";
import { exec } from "../lib/os/mod.ts";
import { StubFolders } from "../lib/stubs/mod.ts";
import {
  enabledServices,
  findService,
  FREEBSD_STUB_PATH,
  noSuchService,
  serviceProgram,
  type Site,
} from "../lib/subr/service.ts";
import { runParsed } from "./dispatch.ts";
import { printLines, report } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

const SUPERVISOR_VERBS = ["start", "stop", "restart", "status"];

/** `rc service`. */
export async function run(call: Call): Promise<number> {
  const site = siteOf(call);
  const [name, ...args] = call.operands;
  const listing = call.flags.has("list") || call.flags.has("enabled");
  if (listing === (name !== undefined)) {
    throw new RcError("usage", "service needs either NAME VERB, or -l or -e", {
      fix: "for example: rc service memcached start",
    });
  }
  if (listing) return list(call, site);
  const stub = findService(site, name);
  // Run directly, a supervised script's start would race the supervisor's own.
  const steers = args.length === 1 && args[0] !== "status" && SUPERVISOR_VERBS.includes(args[0]);
  if (
    stub &&
    (name.includes("/") || (stub.kind === "rc.subr" && !(steers && isSupervised(call, name))))
  ) {
    exec(serviceProgram(site, stub, args));
  }
  if (!stub && !isAlias(site, name)) throw noSuchService(site, name);
  if (args.length !== 1 || !SUPERVISOR_VERBS.includes(args[0])) {
    throw new RcError(
      "usage",
      `${name} is a native service, with no verb ${showValue(args.join(" "))}`,
      {
        fix: `use ${SUPERVISOR_VERBS.join(", ")}`,
      },
    );
  }
  return await runParsed(args[0], { ...call, operands: [name] });
}

function list(call: Call, site: Site): number {
  if (!call.flags.has("enabled")) {
    printLines(site.folders.names());
    return 0;
  }
  // Only on demand: an rc.conf for scripts alone may hold commands that the native reader refuses.
  let resolver: Resolver | undefined;
  const isOn = (name: string) => (resolver ??= resolverOf(site)).switchOf(name)?.position === "YES";
  const problems: RcError[] = [];
  printLines(enabledServices(site, isOn, (problem) => problems.push(problem)));
  problems.forEach(report);
  return problems.length > 0 ? 1 : 0;
}

function siteOf(call: Call): Site {
  const { confPath, stubPath } = pathsOf(call);
  const isMissingDefault = (path: string, name: string, flag: string) =>
    path === name && !call.flags.has(flag) && !statIfAny(path);
  return {
    confPath: isMissingDefault(confPath, "rc.conf", "rc-conf-path") ? undefined : confPath,
    folders: new StubFolders(
      isMissingDefault(stubPath, "rc.d", "rc-d-path") ? FREEBSD_STUB_PATH : stubPath,
    ),
  };
}

function resolverOf({ confPath = "/etc/rc.conf:/etc/rc.conf.local", folders }: Site): Resolver {
  return Resolver.load({ confPath, stubPath: folders.path }, "supervised");
}

function isAlias(site: Site, name: string): boolean {
  return attempt(() => resolverOf(site).names().includes(name)) === true;
}
