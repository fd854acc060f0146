import { absolute, causeOf, digest } from "../base/mod.ts";
import { ControlServer, SocketInUse } from "./control/mod.ts";
import type { Loop } from "./loop.ts";
import { StateFile, StateRefused } from "./processes/mod.ts";

/** Where a supervisor keeps its socket and its state file. */
export interface RuntimeFileOptions {
  readonly confPath: string;
  /** The control socket. Without one, there is no control from outside. */
  readonly controlSocket?: string;
  /** Go on without the socket if it cannot be made, as in a read-only folder. */
  readonly controlSocketOptional?: boolean;
  /** By default it lies beside the socket, else in the temporary folder. */
  readonly stateFile?: string;
}

/** Takes the state file, then the socket. Throws if another supervisor has either. */
export function claimRuntimeFiles(
  options: RuntimeFileOptions,
  loop: Loop,
  issuer: number,
  warn: (text: string) => void,
): { stateFile?: StateFile; server?: ControlServer } {
  const stateFile = openStateFile(options, issuer, warn);
  if (options.controlSocket === undefined) return { stateFile };
  try {
    return { stateFile, server: new ControlServer(loop, options.controlSocket) };
  } catch (error) {
    if (error instanceof SocketInUse || !options.controlSocketOptional) {
      stateFile?.close();
      throw error;
    }
    warn(
      `${causeOf(error)}; going on without control (set --control-sock, or pass --no-control-sock)`,
    );
    return { stateFile };
  }
}

function openStateFile(
  { confPath, controlSocket, stateFile }: RuntimeFileOptions,
  issuer: number,
  warn: (text: string) => void,
): StateFile | undefined {
  if (stateFile !== undefined) return new StateFile(stateFile, issuer, warn);
  const identity = digest((controlSocket ?? confPath).split(":").map(absolute).join(":"));
  // When PID 1 dies the kernel ends every process, so nothing can be left over.
  const folders = Deno.pid === 1 ? [] : [Deno.env.get("TMPDIR") || "/tmp", "/dev/shm"];
  const candidates = folders.map((folder) => `${folder}/rc-${Deno.uid()}-${identity}.state`);
  let failure: unknown;
  for (
    const path of controlSocket === undefined
      ? candidates
      : [`${controlSocket}.state`, ...candidates]
  ) {
    try {
      return new StateFile(path, issuer, warn);
    } catch (error) {
      if (error instanceof StateRefused) throw error;
      failure ??= error;
    }
  }
  if (Deno.pid !== 1) {
    warn(
      `${
        causeOf(failure)
      }; if rc is killed, its successor cannot find the services (set --state-file)`,
    );
  }
  return undefined;
}
