/** For `-p` alone, a shell is enough to hold the pidfile's lock and remove it afterwards. */

import { RcError } from "../base/mod.ts";
import { close, DEFAULT_PATH, findExecutable, pipe, type Program } from "../os/mod.ts";
import { hasInheritableCapabilities, spawnAndConfirm } from "../os/process/mod.ts";
import { receive } from "./handshake.ts";
import type { Pidfile } from "./pidfile.ts";

// $0 is the pidfile, which is open as 3; 4 hears when it is written. The command runs in the
// foreground, since sh would start a background one with SIGINT and SIGQUIT ignored.
const KEEPER = [
  "trap : HUP INT QUIT TERM",
  "exec 5>&2 2>/dev/null",
  `/bin/sh -c 'echo $$ >&3; echo >&4; exec "$@" 2>&5 3>&- 4>&- 5>&-' daemon "$@"`,
  `[ "$0" -ef /proc/self/fd/3 ] && command -p rm -f "$0" || true >/proc/self/fd/3`,
].join("; ");

/** Whether a shell can change user as the step runner would, leaving no capability. */
export function keeperCanChangeUser(): boolean {
  return findSetpriv() !== undefined && !hasInheritableCapabilities();
}

function findSetpriv(): string | undefined {
  const path = findExecutable({ argv: ["setpriv"], env: new Map([["PATH", DEFAULT_PATH]]) });
  return path && !Deno.realPathSync(path).endsWith("/busybox") ? path : undefined;
}

/** Starts `program` under a keeper, and returns once its pid is in the file. */
export async function startKept(
  program: Program,
  pidfile: Pidfile,
  descriptors: (number | undefined)[],
): Promise<void> {
  const { credentials: to, env, chdir } = program;
  const asUser = to
    ? [findSetpriv()!, `--reuid=${to.uid}`, `--regid=${to.gid}`, `--groups=${to.groups}`, "--"]
    : [];
  const argv = ["/bin/sh", "-c", KEEPER, pidfile.path, ...asUser, ...program.argv];
  const { reader, writer } = pipe();
  spawnAndConfirm({ argv, env, chdir }, { descriptors: [...descriptors, pidfile.fd, writer] });
  close(writer);
  if (await receive(reader) === "") throw new RcError("exec", `cannot start ${program.argv[0]}`);
}
