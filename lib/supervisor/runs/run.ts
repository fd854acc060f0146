import type { Launch, Settings } from "../../launch/mod.ts";
import { SIGNAL } from "../../os/mod.ts";
import type { Logger } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import type { RunEvent } from "../machine/mod.ts";
import type {
  Cgroups,
  Helpers,
  ProcessTracker,
  SpawnQueue,
  StateFile,
  Termination,
} from "../processes/mod.ts";
import type { HeldSockets } from "./held_sockets.ts";

/** What the driver can do to a run. `settings` are those in force, which a reload may have changed. */
export interface Run {
  /** Absent while that is not known. */
  readonly launch?: Launch;
  /** Its processes descend from these. */
  readonly roots?: readonly number[];
  /** Asks it to end. It reports `gone` when no process of it is left. */
  stop(settings: Settings): void;
  kill(): void;
  /** Has it read its own files again. Resolves with the cause of a failure. */
  reload?(settings: Settings): Promise<string | undefined>;
  /** Its state, for a successor; nothing while it is in the middle of something. */
  save?(): SavedRun | undefined;
}

/** The descriptors of a run's output. */
export interface SavedOutput {
  readonly pipes: readonly number[];
  readonly terminals: readonly number[];
}

/** A run whose processes are known, as plain data. */
export interface SavedRun {
  readonly launch: Launch;
  readonly mark: string;
  readonly mainPid?: number;
  readonly output: SavedOutput;
  readonly notify?: { readonly fd: number; readonly address: string };
  /** Of a native run. `startedAt` is monotonic, and the other times are clock ticks. */
  readonly native?: {
    startedAt: number;
    startTicks?: number;
    mainStartTime: number;
    confirmed: boolean;
  };
  readonly script?: { followed: readonly number[]; seen: readonly number[] };
}

/** What a run needs from the driver. */
export interface RunOwner {
  report(event: RunEvent): void;
  /** The launch, with users and files as they are now. If there is none, that has been reported. */
  resolveAgain(): Promise<Launch | undefined>;
}

/** The parts of the supervisor that runs use. */
export interface RunContext {
  readonly loop: Loop;
  readonly tracker: ProcessTracker;
  readonly cgroups: Cgroups;
  readonly spawnQueue: SpawnQueue;
  readonly helpers: Helpers;
  readonly logger: Logger;
  readonly sockets: HeldSockets;
  readonly stateFile?: StateFile;
}

/** Who gets which signal, by `RC_KILL`, when the stop signal does the asking. */
export function terminationBySignal({ kill, stopSignal }: Settings): Termination {
  return kill === "mixed"
    ? { mainSignal: stopSignal, signal: SIGNAL.KILL }
    : { signal: stopSignal };
}
