import { causeOf, RcError, showValue, statIfAny, workingFolder } from "../../base/mod.ts";
import { showExit } from "../../launch/mod.ts";
import { close, type directCommand, execKeeping, fileInMemory, invocation } from "../../os/mod.ts";
import { ticksSinceBoot } from "../../os/process/mod.ts";
import type { Logger } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import type { ManagerNotifier } from "../manager_notifier.ts";
import type { Helpers } from "../processes/mod.ts";
import {
  descriptorsOf,
  encodeHandover,
  type Handover,
  HANDOVER_VARIABLE,
  type SavedParts,
} from "./handover.ts";
import { stampOf } from "./program.ts";

/** What a program is run with to learn whether it reads the state on its descriptor 3. */
const QUESTION = ["upgrade", "--can-read-state"];

/** Its answer, if it does. A launcher must not come between: sh would reap our children. */
export interface Consent {
  readonly version: string;
  readonly command: ReturnType<typeof directCommand>;
}

/** The rc that a supervisor is. */
export interface OwnProgram {
  readonly path: string;
  readonly version: string;
  /** What follows `supervise` on its command line. */
  readonly args: readonly string[];
}

/** What an {@link Upgrader} works with. */
export interface UpgraderParts {
  readonly loop: Loop;
  readonly helpers: Helpers;
  readonly manager?: Pick<ManagerNotifier, "whileReloading">;
  readonly logger: Pick<Logger, "note" | "pause" | "unpause">;
  /** What is under way and could not be handed over, if anything. Throws during a shutdown. */
  obstacle(): string | undefined;
  save(): SavedParts;
  /** See `SignalListeners.hold`. */
  holdSignals(): () => void;
}

/** From source, the new program may have to compile itself first. */
const ANSWER_TIME = 30_000;
/** How long to wait for a moment at which nothing is under way, and for a slow reader of the output. */
const [PATIENCE, OUTPUT_PATIENCE, PAUSE] = [60_000, 5000, 2];
/** The runtime needs some turns to deliver a signal that it has taken. */
const SIGNAL_TIME = 20;

/** Replaces the program of a running supervisor. */
export class Upgrader {
  readonly #stamp: string | undefined;
  #underWay = false;

  constructor(private readonly own: OwnProgram, private readonly parts: UpgraderParts) {
    this.#stamp = stampOf(own.path);
  }

  /** Our path, if another file is there by now. */
  newerProgram(): string | undefined {
    const stamp = stampOf(this.own.path);
    return stamp === undefined || stamp === this.#stamp ? undefined : this.own.path;
  }

  /** Becomes the program at `path`. If it throws, nothing has changed. */
  async upgrade(path: string = this.own.path): Promise<never> {
    if (this.#underWay) throw new RcError("failure", "an upgrade is under way already");
    this.#underWay = true;
    const { logger, manager } = this.parts;
    try {
      // The runtime cannot start in a folder that has been deleted.
      if (!statIfAny(workingFolder())) throw new Error("the supervisor's folder is gone");
      const stamp = stampOf(path), consent = await this.#ask(path);
      logger.note(`upgrading to ${consent.version}, from ${path}`);
      const replace = () =>
        this.#whenQuiet(() => {
          if (stampOf(path) !== stamp) throw new Error("it has changed since it was asked");
          return this.#exec(path, consent);
        });
      return await (manager?.whileReloading(replace) ?? replace());
    } catch (error) {
      const failure = new RcError(
        "failure",
        `cannot upgrade to ${path}: ${causeOf(error)}; nothing was changed`,
      );
      logger.note(failure.message);
      throw failure;
    } finally {
      this.#underWay = false;
    }
  }

  async #ask(path: string): Promise<Consent> {
    if (!statIfAny(path)?.isFile) throw new Error("there is no such file");
    // A link's name may stand for a command.
    const program = { argv: [Deno.realPathSync(path), ...QUESTION], env: invocation().environment };
    const state = () => [fileInMemory(encodeHandover(this.#handover(path, this.parts.save())))];
    const { exit, stdout, stderr } = await this.parts.helpers.run(program, ANSWER_TIME, true, state)
      .result;
    if (!exit) throw new Error("it did not answer");
    if (exit.status === 0 && stdout.startsWith('{"version":')) return JSON.parse(stdout);
    if (/^rc: unknown command/.test(stderr)) throw new Error("it is too old to take over");
    const said = stderr.trim().split("\n")[0];
    if (said.startsWith("rc: ")) throw new Error(said.slice("rc: ".length));
    throw new Error(
      `it is no working rc: it ${showExit(exit)}${said ? `: ${showValue(said)}` : ""}`,
    );
  }

  /** Calls `then` at a moment when all state is plain data, every line is written, and signals are held. */
  async #whenQuiet(then: () => never): Promise<never> {
    const { loop, logger } = this.parts;
    const start = performance.now();
    let quiet: { since: number; releaseSignals: () => void } | undefined;
    const goOn = () => {
      quiet?.releaseSignals();
      quiet = undefined;
      logger.unpause();
    };
    try {
      for (;; await loop.sleep(PAUSE)) {
        const obstacle = this.parts.obstacle(), now = performance.now();
        if (now - start > PATIENCE) throw new Error(`${obstacle ?? "it is busy"}; try again later`);
        if (obstacle !== undefined) {
          goOn();
          await loop.sleep(5 * PAUSE);
          continue;
        }
        quiet ??= { since: now, releaseSignals: this.parts.holdSignals() };
        if (logger.pause() && now - quiet.since >= SIGNAL_TIME) return then();
        if (now - quiet.since > OUTPUT_PATIENCE) {
          throw new Error("the supervisor's output is not being read");
        }
      }
    } finally {
      goOn();
    }
  }

  #exec(path: string, { command }: Consent): never {
    const parts = this.parts.save();
    const fd = fileInMemory(encodeHandover(this.#handover(path, parts)));
    try {
      const argv = [...command.argv, "supervise", ...this.own.args];
      return execKeeping(command.path, argv, [...command.env, `${HANDOVER_VARIABLE}=${fd}`], [
        fd,
        ...descriptorsOf(parts),
      ]);
    } finally {
      close(fd);
    }
  }

  #handover(path: string, parts: SavedParts): Handover {
    return {
      environment: invocation().environment,
      version: this.own.version,
      path,
      timeAtBoot: timeAtBoot(),
      ...parts,
    };
  }
}

/** Each process has its own zero of monotonic time. The difference of two of these is that of the zeros. */
export function timeAtBoot(): number {
  return performance.now() - ticksSinceBoot() * 10;
}
