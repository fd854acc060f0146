import { RcError, realPaths, statIfAny, within, workingFolder } from "../../lib/base/mod.ts";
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
  if (!`${confPath}:${stubPath}`.split(":").some(statIfAny)) {
    warn(`there is no ${confPath} and no ${stubPath} here, so the unit has nothing to run yet`);
  }
  const [here, [top]] = [workingFolder(), realPaths(root)];
  const folder = top && `${here}/`.startsWith(`${top}/`) ? here.slice(top.length) || "/" : here;
  const user = call.flags.has("user"), config = own.get("XDG_CONFIG_HOME");
  const findsDeno = Deno.build.standalone || Deno.execPath().includes("/node_modules/");
  const variables = {
    RC_CONF_PATH: confPath === "rc.conf" ? undefined : confPath,
    RC_D_PATH: stubPath === "rc.d" ? undefined : stubPath,
    RC_CONTROL_SOCK: chosenSocket(call),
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
