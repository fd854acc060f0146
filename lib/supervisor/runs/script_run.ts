// Loaded only when a configuration has an rc.subr script.

import { causeOf, RcError } from "../../base/mod.ts";
import { type Settings, showDuration, showExit } from "../../launch/mod.ts";
import { pidsInStatus, queryScript, scriptProgram } from "../../launch/subr_script.ts";
import { SIGNAL } from "../../os/mod.ts";
import { type Exit, processInfo, signalGroup } from "../../os/process/mod.ts";
import type { ScriptFacts } from "../../subr/mod.ts";
import type { LogPipe } from "../logs/mod.ts";
import { MARK_VARIABLE, type Termination } from "../processes/mod.ts";
import type { Timer } from "../timers.ts";
import { BaseRun } from "./base_run.ts";
import type { SavedRun } from "./run.ts";
import { Subreaper, type WantedJob } from "./subreaper.ts";

const LONGEST_PAUSE = 1000;

/** A run of an rc.subr script: its `start`, the daemons that this forks, and its `stop`. */
export class ScriptRun extends BaseRun {
  /** Whether the script has something to stop. While `start` is at work, only a query can tell. */
  #started: boolean | "perhaps" = false;
  readonly #subreaper = new Subreaper(this.context, this.processes);
  /** How many of its steps are under way. */
  #working = 0;
  readonly #followed = new Set<number>();
  /** Every pid that the script has named, workers too. */
  readonly #seen = new Set<number>();

  /** Starts the script, or takes over daemons of it that are running already. */
  protected startService(): void {
    this.#work(this.#start());
  }

  override save(): SavedRun | undefined {
    const isSteady = this.#started === true && this.#working === 0 && !this.#subreaper.isThere;
    const saved = isSteady ? super.save() : undefined;
    return saved && { ...saved, script: { followed: [...this.#followed], seen: [...this.#seen] } };
  }

  override resume(saved: SavedRun, pipes: ReadonlyMap<number, LogPipe>, shift: number): void {
    super.resume(saved, pipes, shift);
    this.#started = true;
    for (const pid of saved.script!.seen) this.#seen.add(pid);
    for (const pid of saved.script!.followed) {
      this.context.tracker.promote(pid, this.#onExitOf(pid));
    }
  }

  /** Runs the script's own `stop`, then signals whatever that leaves. */
  override stop(settings: Settings): void {
    this.stopping = true;
    (this.#started ? this.#stop() : Promise.resolve())
      .catch((error) => this.note(causeOf(error)))
      .then(() => this.killed || super.stop(settings));
  }

  /** Without `RC_RELOAD`, runs the script's own `reload`. */
  override async reload(settings: Settings): Promise<string | undefined> {
    if (settings.reload) return await super.reload(settings);
    const facts = await this.#query();
    if (!facts.some(({ canReload }) => canReload)) return await super.reload(settings);
    if (this.stopping) return "it is stopping";
    const { exit, failure } = await this.#runVerb("reload", facts, settings.hookTimeout);
    return exit.status === 0 ? undefined : failure ?? `its reload ${showExit(exit)}`;
  }

  protected override end(termination: Termination): void {
    this.#subreaper.release();
    super.end(termination);
  }

  /** The script says which its processes are. */
  protected onMainPid(): void {}

  #work(work: Promise<void>): void {
    this.#working++;
    work.catch((error) => this.fail(causeOf(error))).finally(() => this.#working--);
  }

  /** Counts a process as followed, and returns what to do at its end. */
  #onExitOf(pid: number): (exit?: Exit) => void {
    this.#followed.add(pid);
    return (exit) => {
      this.#followed.delete(pid);
      if (this.mainPid === pid) this.mainPid = undefined;
      this.#work(this.#lost(exit));
    };
  }

  async #start(): Promise<void> {
    const { hasProcess } = this.launch.script!;
    const facts = await this.#query();
    if (this.stopping || (hasProcess && this.#follow(this.#daemons(facts)))) return;
    this.#started = hasProcess && "perhaps";
    const { exit, failure } = await this.#runVerb("start", facts);
    // With profiles, `start` fails if one of them was running already.
    if (hasProcess && !this.stopping && this.#follow(this.#daemons(await this.#query()))) return;
    const leftNothing = exit.status !== 0 || this.#subreaper.roots().length === 0;
    if (hasProcess && leftNothing && await this.#followByStatus(facts)) return;
    if (this.stopping) return;
    if (exit.status !== 0) return this.fail(failure ?? `its start ${showExit(exit)}`, exit.status);
    this.#started = true;
    if (hasProcess) return await this.#awaitDaemons(facts.some(({ hasPidfile }) => hasPidfile));
    this.#subreaper.release();
    this.report({ type: "settled" });
  }

  /** With no pidfile, only its own `status` can name a daemon that was running before we were. */
  async #followByStatus(facts: ScriptFacts[]): Promise<boolean> {
    if (
      this.stopping || !facts.some(({ hasOwnStatus, hasPidfile }) => hasOwnStatus && !hasPidfile)
    ) return false;
    const { helpers, tracker } = this.context;
    const pids = await pidsInStatus(this.launch, helpers.ask);
    return this.#follow([pids.filter((pid) => !tracker.belongsToAnother(this.processes, pid))]);
  }

  /** A daemon may write its pidfile well after it has forked. RC_READY_TIMEOUT ends the wait. */
  async #awaitDaemons(byPidfile: boolean): Promise<void> {
    const { loop } = this.context;
    for (let pause = 10; !this.stopping; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      const nothingLeft = this.#subreaper.roots().length === 0;
      if (this.#follow(this.#daemons(await this.#query()))) return;
      if (nothingLeft) {
        this.#started = false;
        return this.fail(
          "its start left no process running (if none is meant to stay, set RC_ONESHOT)",
        );
      }
      // `command` may be a tool such as pg_ctl, which leaves a daemon of another name.
      if (
        !byPidfile && pause === LONGEST_PAUSE && this.#follow([this.#subreaper.roots()])
      ) {
        return;
      }
      await loop.sleep(pause);
    }
  }

  async #stop(): Promise<void> {
    const facts = await this.#query().catch(() => []);
    if (this.killed || (this.#started === "perhaps" && this.#daemons(facts).flat().length === 0)) {
      return;
    }
    const { exit, failure } = await this.#runVerb("stop", facts);
    if (exit.status !== 0) throw new RcError("failure", failure ?? `its stop ${showExit(exit)}`);
  }

  #runVerb(
    verb: string,
    facts: ScriptFacts[],
    timeout?: number,
  ): Promise<{ exit: Exit; failure?: string }> {
    return new Promise((resolve) => {
      const { loop } = this.context;
      // The script reads rc.conf itself, and would refuse if it has been switched off there since.
      const prefix = facts.some(({ enabled }) => enabled) ? "" : "one";
      let timer: Timer | undefined, late: string | undefined;
      const cutShort = (pid: number) => {
        late = `its ${verb} timed out after ${showDuration(timeout!)}`;
        signalGroup(pid, SIGNAL.KILL);
      };
      const program = scriptProgram(this.launch, [prefix + verb]);
      const job: WantedJob = {
        program: {
          ...program,
          env: new Map(program.env).set(MARK_VARIABLE, `${this.processes.mark}`),
        },
        heavy: true,
        onRunning: (pid) => timeout && (timer = loop.after(timeout, () => cutShort(pid))),
        onExit: (
          exit,
          failure,
        ) => (loop.cancel(timer), resolve({ exit, failure: failure ?? late })),
      };
      this.spawnService(verb === "start" ? this.#subreaper.around(job) : job);
    });
  }

  #query(): Promise<ScriptFacts[]> {
    return queryScript(this.launch, this.context.helpers.ask);
  }

  /** The pids of each profile that should have a process. Another service's namesakes are left out. */
  #daemons(all: ScriptFacts[]): number[][] {
    const { tracker } = this.context;
    const facts = all.filter(({ hasProcess }) => hasProcess);
    const enabled = facts.filter(({ enabled }) => enabled);
    return (enabled.length > 0 ? enabled : facts)
      .map(({ pids }) => pids.filter((pid) => !tracker.belongsToAnother(this.processes, pid)));
  }

  /** Follows the daemons, if every profile has one. Workers that share a daemon's name may come and go. */
  #follow(profiles: number[][]): boolean {
    if (this.stopping || profiles.length === 0 || profiles.some((pids) => pids.length === 0)) {
      return false;
    }
    const all = new Set(profiles.flat());
    const tops = [...all].filter((pid) => !all.has(processInfo(pid)?.parent ?? 0));
    for (const pid of all) this.#seen.add(pid);
    for (const pid of tops.filter((pid) => !this.#followed.has(pid))) {
      this.context.tracker.follow(this.processes, pid, this.#onExitOf(pid));
    }
    this.#subreaper.release();
    this.#started = true;
    this.noteMain(tops[0]);
    this.report({ type: "spawned", pid: tops[0] });
    return true;
  }

  /** A followed process has ended. It may have handed over to a new one, as in a live upgrade. */
  async #lost(exit: Exit | undefined): Promise<void> {
    if (!this.stopping) {
      const isHeir = (pid: number) => this.#followed.has(pid) || !this.#seen.has(pid);
      const profiles = exit?.signal ? [] : this.#daemons(await this.#query());
      if (this.#follow(profiles.map((pids) => pids.filter(isHeir)))) return;
      this.#started = this.#followed.size > 0;
    }
    this.report({
      type: "exited",
      status: exit?.status,
      cause: exit ? showExit(exit) : "its process ended",
    });
  }
}
