import {
  LISTEN_PID,
  programOf,
  type Settings,
  showExit,
  withSocketVariables,
} from "../../launch/mod.ts";
import { duplicateFrom } from "../../os/mod.ts";
import { type Exit, isAlive, processInfo, ticksSinceBoot } from "../../os/process/mod.ts";
import type { LogPipe } from "../logs/mod.ts";
import type { Timer } from "../timers.ts";
import { BaseRun } from "./base_run.ts";
import { readPidFile } from "./pid_file.ts";
import type { SavedRun } from "./run.ts";

/** A program that is still there after this long counts as the service, pid file or not. */
const FORK_TIME = 1000;
/** How long a successor may take to say so. gunicorn's needs a second to notice that it is one. */
const SUCCESSION_TIME = 3000;
/** An exit later than this is not taken for a daemon's way into the background. */
const BACKGROUND_TIME = 10_000;
const LINGER_TIME = 100;
const LONGEST_PAUSE = 100;

/** A run whose main process is our direct child, or one that its pid file or sd_notify names. */
export class NativeRun extends BaseRun {
  #startedAt = 0;
  #startTicks?: number;
  /** Whether the machine has heard of a main process. */
  #announced = false;
  /** Whether the main process is known to be the daemon, and not just its launcher. */
  #confirmed = false;
  #mainStartTime = 0;
  /** The next look for a main process. */
  #search?: Timer;
  #refusedPid?: number;

  override stop(settings: Settings): void {
    const { pidfile, ready } = this.launch.settings;
    const between = this.#search !== undefined && this.mainPid === undefined &&
      (pidfile !== undefined || ready.kind === "notify");
    this.#stopSearch();
    const named = this.#confirmed ? undefined : this.#pidInFile();
    if (named !== undefined && named !== this.mainPid) {
      // The daemon is there, though its launcher has not gone yet. Each is a main process.
      this.context.tracker.follow(this.processes, named, (exit) => this.#mainEnded(named, exit));
      this.noteMain(named);
    } else if (between) {
      // Which is the main process is not known, so each gets its grace, and none is spared.
      this.stopping = true;
      return this.end({ signal: settings.stopSignal, sparesNone: true });
    }
    super.stop(settings);
  }

  override save(): SavedRun | undefined {
    const isSteady = this.#announced && this.mainPid !== undefined && !this.#search;
    const saved = isSteady ? super.save() : undefined;
    const native = {
      startedAt: this.#startedAt,
      startTicks: this.#startTicks,
      mainStartTime: this.#mainStartTime,
      confirmed: this.#confirmed,
    };
    return saved && { ...saved, native };
  }

  override resume(saved: SavedRun, pipes: ReadonlyMap<number, LogPipe>, shift: number): void {
    super.resume(saved, pipes, shift);
    const { startedAt, startTicks, mainStartTime, confirmed } = saved.native!, pid = saved.mainPid!;
    [this.#startedAt, this.#startTicks, this.#mainStartTime] = [
      startedAt + shift,
      startTicks,
      mainStartTime,
    ];
    [this.#confirmed, this.#announced] = [confirmed, true];
    this.context.tracker.promote(pid, (exit) => this.#mainEnded(pid, exit));
  }

  protected startService(): void {
    const { pidfile, oneshot } = this.launch.settings;
    if (pidfile !== undefined) this.#startTicks = ticksSinceBoot();
    const sockets = this.context.sockets.acquire(this.launch), program = programOf(this.launch);
    this.spawnService({
      program,
      ...sockets.length > 0 && {
        program: { ...program, env: withSocketVariables(this.launch) },
        options: { pidVariable: LISTEN_PID },
        // Again, as another instance's start may have bound one anew meanwhile.
        passDescriptors: () =>
          this.context.sockets.acquire(this.launch).map((fd) => duplicateFrom(fd, 3)),
      },
      onRunning: (pid) => {
        this.#startedAt = performance.now();
        this.#mainStartTime = this.noteMain(pid) ?? 0;
        if (pidfile === undefined || oneshot || this.stopping) this.#announce();
        else this.#searchUntil(FORK_TIME, () => !!this.#pidInFile(), () => this.#announce());
      },
      onExit: (exit, failure) => {
        if (failure) this.report({ type: "exited", status: exit.status, cause: failure });
        else this.#mainEnded(this.processes.leaders.at(-1)!, exit);
      },
    });
  }

  protected onMainPid(pid: number): void {
    if (pid === this.mainPid || this.launch.settings.oneshot) return;
    if (this.mainPid !== undefined) this.context.tracker.demote(this.mainPid);
    this.#stopSearch();
    this.#confirmed = true;
    this.context.tracker.follow(this.processes, pid, (exit) => this.#mainEnded(pid, exit));
    this.noteMain(pid);
    this.#announce();
  }

  #announce(): void {
    this.#announced = true;
    this.report({ type: "spawned", pid: this.mainPid! });
  }

  #mainEnded(pid: number, exit: Exit | undefined): void {
    // Its last message may name its successor.
    this.notify?.receive();
    if (this.mainPid !== pid) return;
    this.mainPid = undefined;
    this.#stopSearch();
    const { pidfile, ready, readyTimeout, oneshot } = this.launch.settings;
    const report = () => this.#reportExit(exit);
    if (this.stopping || oneshot || (pidfile === undefined && ready.kind !== "notify")) {
      return report();
    }
    const settled = () => {
      const named = this.#pidInFile();
      if (named) this.onMainPid(named);
      return named !== undefined || !this.#hasProcesses();
    };
    // After a crash the restart must not wait. At the start, RC_READY_TIMEOUT ends the wait.
    const launching = pidfile !== undefined && !this.#confirmed;
    const left = this.#startedAt + (readyTimeout || Infinity) - performance.now();
    const patience = exit?.status
      ? 0
      : !this.#announced
      ? Infinity
      : Math.max(launching ? left : 0, SUCCESSION_TIME);
    this.#searchUntil(patience, settled, () => this.mainPid ?? report());
    const what = pidfile === undefined ? "MAINPID=" : `its pid in ${this.launch.labels.pidfile}`;
    if (this.#search) this.report({ type: "awaiting", what });
  }

  #reportExit(exit: Exit | undefined): void {
    const early = performance.now() - this.#startedAt < BACKGROUND_TIME;
    if (exit?.status !== 0 || this.launch.settings.oneshot || this.stopping || !early) {
      return this.#report(exit, false);
    }
    // A filter for its output, say, ends a moment after it.
    this.#searchUntil(
      LINGER_TIME,
      () => !this.#hasProcesses(),
      () => this.#report(exit, this.#hasProcesses()),
    );
  }

  #report(exit: Exit | undefined, left: boolean): void {
    const { pidfile } = this.launch.settings;
    const remedies = pidfile === undefined
      ? "give it its option to stay in the foreground, or set RC_PIDFILE to follow it"
      : `${this.launch.labels.pidfile} does not name it: correct RC_PIDFILE, or keep it in the foreground`;
    const cause = left
      ? `exited with status 0 and went into the background (${remedies})`
      : exit
      ? showExit(exit)
      : "its process ended";
    this.report({ type: "exited", status: exit?.status, cause, inBackground: left });
  }

  /** Calls `then` once `found` says so, or the time is up. Nothing tells us when a file is written. */
  #searchUntil(patience: number, found: () => boolean, then: () => void): void {
    const deadline = performance.now() + patience;
    const look = (pause: number) => {
      this.#search = undefined;
      if (found() || performance.now() >= deadline) return then();
      this.#search = this.context.loop.after(pause, () => look(Math.min(2 * pause, LONGEST_PAUSE)));
    };
    look(2);
  }

  #stopSearch(): void {
    this.context.loop.cancel(this.#search);
    this.#search = undefined;
  }

  /** The process that the pid file names, if it lives and is of this run. */
  #pidInFile(): number | undefined {
    const { pidfile } = this.launch.settings;
    const pid = pidfile === undefined ? undefined : readPidFile(pidfile);
    if (pid === undefined || !isAlive(pid)) return undefined;
    if (this.context.tracker.owns(this.processes, pid, this.#startTicks)) {
      this.#confirmed ||= pid === this.mainPid;
      return pid;
    }
    if (this.#refusedPid !== pid) {
      this.note(`${this.launch.labels.pidfile} names pid ${pid}, which is not of this run`);
    }
    this.#refusedPid = pid;
    return undefined;
  }

  /** An untraced orphan counts while a pid file could yet claim it. */
  #hasProcesses(): boolean {
    const { tracker } = this.context;
    // What RC_PREPARE left is older, or in its session.
    const isFromMain = (pid: number) => {
      const info = processInfo(pid);
      return info?.zombie === false && info.startTime >= this.#mainStartTime &&
        !this.processes.leaders.slice(0, -1).includes(info.session);
    };
    const isNew = (pid: number) =>
      (processInfo(pid)?.startTime ?? -1) >= (this.#startTicks ?? Infinity);
    return tracker.rootsOf(this.processes).some(isFromMain) ||
      tracker.untraced.roots.values().some(isNew);
  }
}
