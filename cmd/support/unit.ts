import {
  folderOf,
  RcError,
  realPaths,
  statIfAny,
  within,
  workingFolder,
} from "../../lib/base/mod.ts";
import { Configuration } from "../../lib/conf/mod.ts";
import { type Unit, unitNameFor } from "../../lib/install/mod.ts";
import { invocation } from "../../lib/os/self.ts";
import type { Call } from "../table.ts";
import { warn } from "./output.ts";
import { chosenSocket, pathsOf } from "./places.ts";

/** The caller's home, for `rc install --user`. */
export function homeFolder(): string {
  const home = invocation().environment.get("HOME");
  if (home?.startsWith("/")) return home;
  throw new RcError("failure", "--user needs HOME, which is not set", { fix: "set it" });
}

/** The unit that runs what `rc supervise` would run here, with the same flags. */
export function unitFor(call: Call, root: string, program: string): Unit {
  const { environment: own } = invocation(), { confPath, stubPath } = pathsOf(call);
  const socket = chosenSocket(call), [top] = realPaths(root);
  warnOfLikelyFailure(confPath, stubPath, root === "" ? socket : undefined);
  // On the system that is being put together, the root is /.
  const inside = (path: string) =>
    top && `${path}/`.startsWith(`${top}/`) ? path.slice(top.length) || "/" : path;
  const allInside = (paths: string) => paths.split(":").map(inside).join(":");
  const folder = inside(workingFolder());
  const user = call.flags.has("user"), config = own.get("XDG_CONFIG_HOME");
  const findsDeno = Deno.build.standalone || Deno.execPath().includes("/node_modules/");
  const variables = {
    RC_CONF_PATH: confPath === "rc.conf" ? undefined : allInside(confPath),
    RC_D_PATH: stubPath === "rc.d" ? undefined : allInside(stubPath),
    RC_CONTROL_SOCK: socket && inside(socket),
    RC_DENO: findsDeno ? undefined : Deno.execPath(),
    // A user's programs are often in folders that only a login puts there.
    PATH: user ? own.get("PATH") : undefined,
  };
  return {
    name: call.flags.get("unit")?.replace(/\.service$/, "") ?? unitNameFor(folder),
    userConfig: !user
      ? undefined
      : config?.startsWith("/")
      ? config
      : within(homeFolder(), ".config"),
    program,
    folder,
    environment: new Map(
      Object.entries(variables).flatMap(([name, value]) => value ? [[name, value]] : []),
    ),
  };
}

function warnOfLikelyFailure(confPath: string, stubPath: string, socket: string | undefined): void {
  if (!`${confPath}:${stubPath}`.split(":").some(statIfAny)) {
    warn(`there is no ${confPath} and no ${stubPath} here, so the unit has nothing to run yet`);
  }
  const [problem] = new Configuration(confPath).layers.problems;
  if (problem) warn(`the unit will not start until this is mended: ${problem.summary}`);
  if (socket !== undefined && !statIfAny(folderOf(socket))) {
    warn(`the unit will not start without the folder ${folderOf(socket)}, which it does not make`);
  }
}
