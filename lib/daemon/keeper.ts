/** For `-p` alone, a shell is enough to hold the pidfile's lock and remove it afterwards. */

import { attempt, RcError } from "../base/mod.ts";
import { close, DEFAULT_PATH, findExecutable, pipe, type Program } from "../os/mod.ts";
import { capture, hasInheritableCapabilities, spawnAndConfirm } from "../os/process/mod.ts";
import { receive } from "./handshake.ts";
import type { Pidfile } from "./pidfile.ts";

/** sh starts a background command with these ignored, and dash cannot undo that. */
const RESET_SIGNALS = "--default-signal=INT,QUIT";

// $0 is the pidfile, which is open as 3; 4 hears when it is written. A trap cuts `wait` short.
const KEEPER = [
  "trap 'rc_again=1' HUP INT QUIT",
  "trap 'rc_again=1; kill $!' TERM",
  "exec 5>&2 2>/dev/null",
  `/usr/bin/env ${RESET_SIGNALS} /bin/sh -c 'echo $$ >&3; echo >&4; exec "$@" 2>&5 3>&- 4>&- 5>&-' daemon "$@" &`,
  'while rc_again=; wait $!; [ "$rc_again" ]; do :; done',
  `[ "$0" -ef /proc/self/fd/3 ] && command -p rm -f "$0" || true >/proc/self/fd/3`,
].join("\n");

/** Whether a shell can start the command as the step runner would: with its signals, and no capability. */
export function keeperWillDo(changesUser: boolean): boolean {
  if (changesUser && (findSetpriv() === undefined || hasInheritableCapabilities())) return false;
  const probe = attempt(() =>
    capture({ argv: ["/usr/bin/env", RESET_SIGNALS], env: new Map() }, 5000)
  );
  return !(probe instanceof RcError) && probe.exit?.status === 0;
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
