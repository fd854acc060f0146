import { folderOf, statIfAny, within, workingFolder } from "../../lib/base/mod.ts";
import type { Paths } from "../../lib/launch/mod.ts";
import { invocation } from "../../lib/os/self.ts";
import type { Call } from "../table.ts";

/** The rc.conf and rc.d paths: from the flags, else the environment, else the defaults. */
export function pathsOf(call: Call): Paths {
  return {
    confPath: choose(call, "rc-conf-path", "RC_CONF_PATH", "rc.conf"),
    stubPath: choose(call, "rc-d-path", "RC_D_PATH", "rc.d"),
  };
}

/** The control socket's name when none is chosen. */
export const DEFAULT_SOCKET = "rc.sock";

/** The control socket that the flag or the environment names, if either does. */
export function chosenSocket(call: Call): string | undefined {
  return choose(call, "control-sock", "RC_CONTROL_SOCK", "") || undefined;
}

/**
 * The default socket: the one here, else the nearest in a folder above. Someone else who can write
 * there, as in /tmp, must not be able to pose as the supervisor.
 */
export function nearestSocket(): string {
  if (statIfAny(DEFAULT_SOCKET)) return DEFAULT_SOCKET;
  for (let folder = workingFolder(); folder !== "/";) {
    const path = within(folder = folderOf(folder), DEFAULT_SOCKET);
    if (!statIfAny(path)?.isSocket) continue;
    if ([0, Deno.uid(), statIfAny(folder)?.uid].includes(Deno.lstatSync(path).uid)) return path;
  }
  return DEFAULT_SOCKET;
}

function choose({ flags }: Call, flag: string, variable: string, fallback: string): string {
  return flags.get(flag) ?? (invocation().environment.get(variable) || fallback);
}
