import { absolute, attempt, causeOf, digest, isLink, RcError, statIfAny } from "../base/mod.ts";
import { close as closeDescriptor, invocation } from "../os/mod.ts";
import { ControlServer, refuseOtherFile, type SavedServer, SocketInUse } from "./control/mod.ts";
import { FileKeeper } from "./file_keeper.ts";
import { lockInstance } from "./instance_lock.ts";
import type { Loop } from "./loop.ts";
import { ForeignState, StateFile, StateRefused } from "./processes/mod.ts";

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

/** The files of a running supervisor. They are made again if they are removed. */
export interface RuntimeFiles {
  readonly stateFile?: StateFile;
  readonly server?: ControlServer;
  save(): SavedRuntimeFiles;
  close(): void;
}

/** The descriptors of those files. The locks stay taken until a successor takes them itself. */
export interface SavedRuntimeFiles {
  readonly locks: readonly number[];
  readonly server?: SavedServer;
}

type Warn = (text: string) => void;

/** Takes the state file, then the socket. Throws if another supervisor has either. */
export function claimRuntimeFiles(
  options: RuntimeFileOptions,
  loop: Loop,
  issuer: number,
  warn: Warn,
  predecessor?: SavedRuntimeFiles,
): RuntimeFiles {
  const undo: (() => void)[] = [];
  const close = () => undo.splice(0).reverse().forEach((step) => step());
  try {
    const { controlSocket, confPath } = options;
    if (controlSocket !== undefined && !predecessor) refuseOtherFile(controlSocket);
    const claim = <T>(take: () => T) => {
      // With services to look after, nothing here is a reason to give up.
      const result = predecessor ? attempt(take) : take();
      return result instanceof RcError ? void warn(result.summary) : result;
    };
    predecessor?.locks.forEach(closeDescriptor);
    const lock = claim(() =>
      lockInstance(
        controlSocket ? "socket" : "files",
        controlSocket ?? options.stateFile ?? confPath,
      )
    );
    undo.push(() => lock === undefined || closeDescriptor(lock));
    const stateFile = claim(() => openStateFile(options, issuer, warn));
    undo.push(() => stateFile?.close());
    const server = predecessor
      ? predecessor.server && new ControlServer(loop, controlSocket!, predecessor.server)
      : openSocket(options, loop, warn);
    undo.push(() => server?.close());
    const keeper = new FileKeeper(
      loop,
      [stateFile ?? [], server ?? []].flat(),
      ({ path }, error) => warn(`${path} was removed, and cannot be made again: ${causeOf(error)}`),
    );
    undo.push(() => keeper.close());
    const save = () => ({
      locks: [lock ?? [], stateFile?.fd ?? []].flat(),
      server: server?.save(),
    });
    return { stateFile, server, save, close };
  } catch (error) {
    close();
    throw error;
  }
}

function absoluteList(paths: string): string {
  return paths.split(":").map(absolute).join(":");
}

function openSocket(
  options: RuntimeFileOptions,
  loop: Loop,
  warn: Warn,
): ControlServer | undefined {
  if (options.controlSocket === undefined) return undefined;
  try {
    return new ControlServer(loop, options.controlSocket);
  } catch (error) {
    if (error instanceof SocketInUse || !options.controlSocketOptional) throw error;
    warn(
      `${causeOf(error)}; going on without control (set --control-sock, or pass --no-control-sock)`,
    );
    return undefined;
  }
}

function openStateFile(
  options: RuntimeFileOptions,
  issuer: number,
  warn: Warn,
): StateFile | undefined {
  const failures: unknown[] = [];
  for (const path of stateFilePaths(options)) {
    try {
      const stateFile = new StateFile(path, issuer, warn);
      const foreign = failures.find((error) => error instanceof ForeignState);
      if (foreign) warn(`${causeOf(foreign)}; using ${path}`);
      return stateFile;
    } catch (error) {
      const required = path === options.stateFile && !(error instanceof ForeignState);
      if (error instanceof StateRefused || required) throw error;
      failures.push(error);
    }
  }
  if (Deno.pid !== 1) {
    warn(
      `${
        causeOf(failures[0])
      }; if rc is killed, its successor cannot find the services (set --state-file)`,
    );
  }
  return undefined;
}

/** The places to try, in order. One that a predecessor had to fall back on comes first. */
function stateFilePaths({ confPath, controlSocket, stateFile }: RuntimeFileOptions): string[] {
  const name = `rc-${Deno.uid()}-${
    digest(absoluteList(stateFile ?? controlSocket ?? confPath))
  }.state`;
  const temporary = invocation().environment.get("TMPDIR");
  // When PID 1 dies the kernel ends every process, so nothing can be left over.
  const folders = Deno.pid === 1
    ? []
    : [temporary && temporary.isWellFormed() ? temporary : "/tmp", "/dev/shm", "/run"];
  const chosen = stateFile ?? (controlSocket && `${controlSocket}.state`);
  const paths = [...chosen ? [chosen] : [], ...folders.map((folder) => `${folder}/${name}`)];
  const inUse = paths.find((path) => statIfAny(path)?.uid === Deno.uid() && !isLink(path));
  return inUse ? [inUse, ...paths.filter((path) => path !== inUse)] : paths;
}
