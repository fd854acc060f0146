import { isSupervised } from "./support/control.ts";
import { attempt, folderOf, RcError, showValue, statIfAny } from "../lib/base/mod.ts";
import { Resolver } from "../lib/launch/mod.ts";
import { discardOutput, exec } from "../lib/os/mod.ts";
import { runInForeground } from "../lib/os/process/mod.ts";
import { StubFolders } from "../lib/stubs/mod.ts";
import {
  bootOrder,
  enabledServices,
  findService,
  FREEBSD_STUB_PATH,
  type NamedStub,
  noSuchService,
  serviceProgram,
  type Site,
} from "../lib/subr/service.ts";
import { prefixOf } from "../lib/words/mod.ts";
import { runParsed } from "./dispatch.ts";
import { printLines, report } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

const MODES = ["list", "enabled", "order", "restart-all"];
const SUPERVISOR_VERBS = ["start", "stop", "restart", "status"];

/** `rc service`. */
export async function run(call: Call): Promise<number> {
  const site = siteOf(call);
  const [name, ...args] = call.operands;
  const modes = MODES.filter((mode) => call.flags.has(mode));
  if ((modes.length > 0) === (name !== undefined)) {
    throw new RcError("usage", "service needs either NAME VERB, or -l or -e or -r or -R", {
      fix: "for example: rc service memcached start",
    });
  }
  if (call.flags.has("quiet") && !modes.some((mode) => mode !== "restart-all")) discardOutput();
  if (modes.includes("restart-all")) return await restartAll(call, site);
  if (modes.length > 0) return list(call, site);
  const stub = findService(site, name);
  if (stub && call.flags.has("verbose")) {
    printLines([`${name} is located in ${folderOf(stub.path)}`]);
  }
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
  return await handOver(call, args[0], name);
}

async function handOver(call: Call, verb: string, name: string): Promise<number> {
  if (call.flags.has("env")) {
    throw new RcError("usage", `-E cannot reach ${name}, which the supervisor runs`, {
      fix: `set the variable in ${prefixOf(name)}_RC_ENV, and reload`,
    });
  }
  return await runParsed(verb, { ...call, operands: [name] });
}

/** A script that was not running fails its `stop`, which is no failure of the whole. */
async function restartAll(call: Call, site: Site): Promise<number> {
  const scripts = enabledServices(site, () => false, report);
  const supervised = new Set(scripts.filter(({ name }) => isSupervised(call, name)));
  const runVerb = async (stub: NamedStub, verb: string) =>
    supervised.has(stub)
      ? await handOver(call, verb, stub.name)
      : runInForeground(serviceProgram(site, stub, [verb])).status;
  for (const stub of scripts.toReversed()) await runVerb(stub, "stop");
  let failed = false;
  for (const stub of scripts) failed = await runVerb(stub, "start") !== 0 || failed;
  return failed ? 1 : 0;
}

function list(call: Call, site: Site): number {
  if (!call.flags.has("enabled")) {
    const byFolder = (folder: string) => [`From ${folder}:`, ...new StubFolders(folder).names()];
    printLines(
      !call.flags.has("list")
        ? bootOrder(site).map(({ path }) => path)
        : call.flags.has("verbose")
        ? site.folders.folders.flatMap(byFolder)
        : site.folders.names(),
    );
    return 0;
  }
  // Only on demand: an rc.conf for scripts alone may hold commands that the native reader refuses.
  let resolver: Resolver | undefined;
  const isOn = (name: string) => (resolver ??= resolverOf(site)).switchOf(name)?.position === "YES";
  const problems: RcError[] = [];
  printLines(
    enabledServices(site, isOn, (problem) => problems.push(problem)).map(({ path }) => path),
  );
  problems.forEach(report);
  return problems.length > 0 ? 1 : 0;
}

function siteOf(call: Call): Site {
  const { confPath, stubPath } = pathsOf(call);
  const isMissingDefault = (path: string, name: string, flag: string) =>
    path === name && !call.flags.has(flag) && !statIfAny(path);
  const env = call.flags.get("env")?.split("\0").map((word): [string, string] => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(word) ?? [];
    if (name !== undefined) return [name, value];
    throw new RcError("usage", `-E ${showValue(word)} has no name and =`, {
      fix: "write NAME=VALUE",
    });
  });
  return {
    env,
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
