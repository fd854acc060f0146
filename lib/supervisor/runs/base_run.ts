import { causeOf } from "../../base/mod.ts";
import { commandProgram, type Launch, type Settings, showExit } from "../../launch/mod.ts";
import { SIGNAL, signalName } from "../../os/mod.ts";
import { processInfo, signalProcess } from "../../os/process/mod.ts";
import type { LogPipe } from "../logs/mod.ts";
import type { RunEvent } from "../machine/mod.ts";
import type { Job, ProcessSet, Termination } from "../processes/mod.ts";
import { runHook } from "./hooks.ts";
import { NotifySocket } from "./notify.ts";
import { RunOutput } from "./output.ts";
import type { Probing } from "./probes.ts";
import {
  type Run,
  type RunContext,
  type RunOwner,
  type SavedRun,
  terminationBySignal,
} from "./run.ts";

/** What every kind of run has: a set of processes, their output, hooks, and a note in the state file. */
export abstract class BaseRun implements Run {
  protected readonly processes: ProcessSet;
  protected notify?: NotifySocket;
  /** The main process, while there is one. */
  protected mainPid?: number;
  /** Whether it has been told to end. */
  protected stopping = false;
  protected killed = false;
  readonly #owner: RunOwner;
  readonly #output: RunOutput;
  readonly #queued = new Set<Job>();
  readonly #hooks = new Set<Probing>();

  /** `processes` are those of a predecessor's run, which {@link resume} then takes up. */
  constructor(
    protected readonly context: RunContext,
    public launch: Launch,
    owner: RunOwner,
    processes?: ProcessSet,
  ) {
    this.#owner = owner;
    this.processes = processes ?? context.tracker.create(launch.settings.kill === "main");
    this.processes.prefix = launch.env.get("RCVAR_ARGV0");
    this.#output = new RunOutput(context.logger, launch.name);
  }

  /** Our children in this run, and the processes that we follow. */
  get roots(): readonly number[] {
    return [...this.processes.roots];
  }

  /** Runs `RC_PREPARE`, if there is one, and then the service. */
  start(): void {
    this.context.logger.beginRun(this.launch.name);
    const { prepare } = this.launch.settings;
    if (!prepare) return this.startService();
    this.report({ type: "awaiting", what: "RC_PREPARE to finish" });
    this.spawn({
      program: commandProgram(this.launch, prepare),
      onExit: (exit, failure) => {
        if (exit.status === 0) this.#prepared().catch((error) => this.fail(causeOf(error)));
        else {this.fail(
            `RC_PREPARE ${failure ? `failed: ${failure}` : showExit(exit)}`,
            exit.status,
          );}
      },
    });
  }

  save(): SavedRun | undefined {
    if (this.stopping || this.#hooks.size + this.#queued.size > 0) return undefined;
    const { launch, mainPid, notify, processes } = this;
    return {
      launch,
      mark: String(processes.mark),
      mainPid,
      output: this.#output.save(),
      notify: notify && { fd: notify.fd, address: notify.address },
    };
  }

  /** In place of {@link start}: goes on where a predecessor stopped. `shift` turns its times into ours. */
  resume(saved: SavedRun, pipes: ReadonlyMap<number, LogPipe>, _shift: number): void {
    this.#output.restore(saved.output, pipes);
    if (saved.notify) this.#listen(saved.notify);
    this.noteMain(saved.mainPid);
  }

  /** Asks by `RC_STOP`, or else by the signal, and then ends what is left as `RC_KILL` says. */
  stop(settings: Settings): void {
    this.stopping = true;
    const { stop, stopSignal } = settings;
    const bySignal = terminationBySignal({ ...settings, kill: this.launch.settings.kill });
    if (!stop || this.mainPid === undefined) return this.end(bySignal);
    // The machine's own timer limits it.
    this.#hook(stop, undefined).then((failure) => {
      if (this.killed) return;
      if (failure) this.note(`RC_STOP failed: ${failure}; sending SIG${signalName(stopSignal)}`);
      this.end(failure ? bySignal : { ...bySignal, mainSignal: 0 });
    }).catch(this.context.loop.onError);
  }

  kill(): void {
    this.stopping = this.killed = true;
    this.end({ signal: SIGNAL.KILL });
  }

  async reload({ reload, hookTimeout }: Settings): Promise<string | undefined> {
    if (reload === undefined) {
      return "it has no way to reload (set RC_RELOAD to a signal or exec:COMMAND, or use rc restart)";
    }
    if (reload.kind === "exec") return await this.#hook(reload, hookTimeout);
    if (this.mainPid === undefined) return "it has no main process to signal";
    const sent = signalProcess(this.mainPid, reload.signal);
    return sent ? undefined : `cannot send SIG${signalName(reload.signal)} to pid ${this.mainPid}`;
  }

  /** Starts the service itself. */
  protected abstract startService(): void;

  /** Hears of a process of this run that says it is the main one. */
  protected abstract onMainPid(pid: number): void;

  /** Ends the processes, and then reports that the run is gone. */
  protected end(termination: Termination): void {
    const { tracker, spawnQueue, stateFile, cgroups, loop } = this.context;
    const { mark } = this.processes;
    for (const job of this.#queued) spawnQueue.cancel(job);
    for (const hook of this.#hooks) hook.cancel();
    tracker.end(this.processes, termination, () => {
      this.#output.close();
      this.notify?.close();
      stateFile?.forget(String(mark));
      // Later, so that it delays no restart.
      loop.after(0, () => cgroups.remove(mark));
      this.report({ type: "gone" });
    });
  }

  /** Starts a process of this run, with its output going to the log. */
  protected spawn(wanted: Omit<Job, "processes" | "prepare">): void {
    const { spawnQueue, cgroups } = this.context;
    const { processes } = this;
    const prepare: Job["prepare"] = () => {
      this.#queued.delete(job);
      const streams = this.#output.open(this.launch);
      processes.pipe = this.#output.pipe;
      // Before the spawn, so that a successor finds the process however soon we are killed.
      this.noteMain(this.mainPid);
      // What RC_KILL=main spares would keep a cgroup from being removed.
      const cgroup = this.launch.settings.kill === "main"
        ? undefined
        : cgroups.open(processes.mark);
      return { ...streams, cgroup };
    };
    const job: Job = { ...wanted, processes, prepare };
    this.#queued.add(job);
    spawnQueue.add(job);
  }

  /** Like {@link spawn}, for a process that may speak sd_notify's protocol. */
  protected spawnService(job: Omit<Job, "processes" | "prepare">): void {
    if (this.launch.settings.ready.kind !== "notify") return this.spawn(job);
    const env = new Map(job.program.env).set("NOTIFY_SOCKET", this.#listen().address);
    this.spawn({ ...job, program: { ...job.program, env } });
  }

  /** Notes the run and its main process in the state file. Returns that one's start time. */
  protected noteMain(pid: number | undefined): number | undefined {
    this.mainPid = pid;
    const { mark, pipe } = this.processes;
    const start = pid && processInfo(pid)?.startTime;
    this.context.stateFile?.note({ mark: String(mark), name: this.launch.name, pipe, pid, start });
    return start;
  }

  /** Tells the machine. The run's last words are logged before the news of its end. */
  protected report(event: RunEvent): void {
    if (event.type === "exited") this.#output.flush();
    this.#owner.report(event);
  }

  /** Reports a start that failed, unless the run is ending anyway. */
  protected fail(cause: string, status?: number): void {
    if (!this.stopping) this.report({ type: "exited", status, cause });
  }

  /** Writes to the supervisor's log. */
  protected note(text: string): void {
    this.context.logger.event(this.launch.name, text);
  }

  #listen(saved?: SavedRun["notify"]): NotifySocket {
    return this.notify ??= new NotifySocket(this.context, this.processes, this.launch, {
      report: (event) => this.report(event),
      onMainPid: (pid) => this.stopping || this.onMainPid(pid),
    }, saved);
  }

  async #prepared(): Promise<void> {
    // It may have written the environment file.
    const launch = this.stopping ? undefined : await this.#owner.resolveAgain();
    if (!launch || this.stopping) return;
    if (launch.kind === this.launch.kind) this.launch = launch;
    this.report({ type: "awaiting" });
    this.startService();
  }

  #hook(command: NonNullable<Settings["stop"]>, timeout?: number): Promise<string | undefined> {
    const variables = { MAINPID: String(this.mainPid ?? "") };
    const hook = runHook(this.context, this.launch, command, variables, timeout);
    this.#hooks.add(hook);
    return hook.result.finally(() => this.#hooks.delete(hook));
  }
}
