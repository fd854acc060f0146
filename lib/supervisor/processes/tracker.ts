import { close, SIGNAL } from "../../os/mod.ts";
import {
  adoptOrphans,
  type Child,
  type Exit,
  groupOf,
  markOf,
  openProcess,
  ownChildren,
  processInfo,
  reap,
  signalGroup,
  signalProcess,
  withDescendants,
} from "../../os/process/mod.ts";
import type { Loop } from "../loop.ts";
import { isSpared, issuerOf, Marks } from "./marks.ts";

/** The processes of one run. Each of them is a root or descends from one. */
export class ProcessSet {
  /** Our children, spawned or adopted, and processes that we follow. */
  readonly roots: Set<number> = new Set();
  /** The first process spawned, whose pid names its group and its session. */
  leader?: number;
  ending?: { signal: number; signalled: Set<number>; onEmpty: () => void };

  constructor(readonly mark: bigint) {}
}

interface Root {
  readonly processes: ProcessSet;
  /** Without an exit if the process was not our child. */
  onExit?: (exit?: Exit) => void;
  unwatch?: () => void;
  /** Set if we spawned it. */
  child?: Child;
}

/** Reaps every child, and keeps track of which set each process belongs to. */
export class ProcessTracker {
  readonly #loop: Loop;
  readonly marks: Marks = new Marks();
  readonly #roots = new Map<number, Root>();
  readonly #byMark = new Map<bigint, ProcessSet>();
  readonly #bySession = new Map<number, ProcessSet>();
  /** Orphans that cannot be traced to a run. They end with the supervisor. */
  readonly untraced: ProcessSet = new ProcessSet(0n);
  /** Orphans that `RC_KILL=main` spares, and children from before we were a supervisor. */
  readonly #spared = new ProcessSet(0n);
  readonly #unsettled = new Set<ProcessSet>();
  readonly #settleSoon: () => void;

  constructor(loop: Loop) {
    this.#loop = loop;
    this.#settleSoon = loop.batched(() => this.#settle());
    adoptOrphans();
    for (const pid of ownChildren()) this.#add(this.#spared, pid);
  }

  /** A new set. With `mainOnly`, ending it leaves descendants alone. */
  create(mainOnly = false): ProcessSet {
    const processes = new ProcessSet(this.marks.next(mainOnly));
    this.#byMark.set(processes.mark, processes);
    return processes;
  }

  /** Adds a child that was just spawned with the set's mark. */
  addChild(processes: ProcessSet, child: Child, onExit: (exit: Exit) => void): void {
    const { pid } = child;
    if (processes.leader === undefined) this.#bySession.set(processes.leader = pid, processes);
    const root = this.#add(processes, pid);
    root.child = child;
    root.onExit = (exit) => onExit(exit!);
  }

  /** Adds a process that someone else forked. */
  follow(processes: ProcessSet, pid: number, onExit: (exit?: Exit) => void): void {
    this.#remove(pid);
    const root = this.#add(processes, pid);
    root.onExit = onExit;
    const ended = () => {
      // If it is our child, this learns its status.
      this.reap();
      if (this.#roots.get(pid) === root) this.#ended(pid);
    };
    const fd = openProcess(pid);
    if (fd >= 0) {
      const watch = this.#loop.watch(fd, ended);
      root.unwatch = () => (watch.cancel(), close(fd));
      return;
    }
    // It has gone already, or the kernel has no pidfds.
    const startTime = processInfo(pid)?.startTime;
    const look = () => {
      const info = processInfo(pid);
      if (!info || info.zombie || info.startTime !== startTime) ended();
      else timer = this.#loop.after(200, look);
    };
    let timer = this.#loop.after(0, look);
    root.unwatch = () => this.#loop.cancel(timer);
  }

  /** Sends `signal` once to each process of a set, and calls `onEmpty` when none is left. */
  end(processes: ProcessSet, signal: number, onEmpty: () => void): void {
    processes.ending = { signal, signalled: new Set(), onEmpty };
    this.#unsettle(processes);
  }

  /** The roots that a set has now. */
  rootsOf(processes: ProcessSet): number[] {
    this.#adopt();
    return [...processes.roots];
  }

  /** Whether a process is part of a run other than `processes`. */
  belongsToAnother(processes: ProcessSet, pid: number): boolean {
    const owner = this.#byMark.get(this.#roots.get(pid)?.processes.mark ?? markOf(pid) ?? 0n);
    return owner !== undefined && owner !== processes;
  }

  /** Collects every child that has ended. Call it on SIGCHLD. */
  reap(): void {
    for (let child; (child = reap());) this.#ended(child.pid, child.exit);
  }

  #add(processes: ProcessSet, pid: number): Root {
    const root = { processes };
    this.#roots.set(pid, root);
    processes.roots.add(pid);
    return root;
  }

  #remove(pid: number): Root | undefined {
    const root = this.#roots.get(pid);
    this.#roots.delete(pid);
    root?.processes.roots.delete(pid);
    root?.unwatch?.();
    return root;
  }

  #ended(pid: number, exit?: Exit): void {
    const root = this.#remove(pid);
    if (!root) return;
    this.#loop.guard(() => root.onExit?.(exit));
    if (root.processes.ending) this.#unsettle(root.processes);
  }

  #unsettle(processes: ProcessSet): void {
    this.#unsettled.add(processes);
    this.#settleSoon();
  }

  /** One look at our children serves every set that changed in this turn. */
  #settle(): void {
    this.#adopt();
    const tracker = [...this.#unsettled];
    this.#unsettled.clear();
    for (const processes of tracker) {
      const { ending } = processes;
      if (!ending) continue;
      if (isSpared(processes.mark)) this.#dismissDescendants(processes);
      if (processes.roots.size > 0) this.#signal(processes, ending);
      else {
        this.#byMark.delete(processes.mark);
        if (this.#bySession.get(processes.leader!) === processes) {
          this.#bySession.delete(processes.leader!);
        }
        processes.ending = undefined;
        this.#loop.guard(ending.onEmpty);
      }
    }
  }

  /** Finds the set of each orphan that the kernel has handed to us. */
  #adopt(): void {
    for (const pid of ownChildren()) {
      if (this.#roots.has(pid)) continue;
      const mark = markOf(pid) ?? 0n;
      const spared = issuerOf(mark) === this.marks.issuer && isSpared(mark);
      // A program may reset the mark, as PAM does; then its session or an earlier sighting tells.
      const processes = this.#byMark.get(mark) ??
        this.#bySession.get(processInfo(pid)?.session ?? 0) ??
        [...this.#unsettled].find(({ ending }) => ending?.signalled.has(pid)) ??
        (spared ? this.#spared : this.untraced);
      this.#add(processes, pid);
      if (processes.ending) this.#unsettle(processes);
    }
  }

  #dismissDescendants(processes: ProcessSet): void {
    for (const pid of [...processes.roots]) {
      if (this.#roots.get(pid)!.onExit) continue;
      this.#remove(pid);
      this.#add(this.#spared, pid);
    }
  }

  #signal(processes: ProcessSet, { signal, signalled }: NonNullable<ProcessSet["ending"]>): void {
    const fresh = [...processes.roots].filter((pid) => !signalled.has(pid));
    if (fresh.length === 0) return;
    for (const pid of fresh) {
      // It is not the program yet, so it needs no grace, and it blocks every other signal.
      if (this.#roots.get(pid)!.child?.poll() === false) signalProcess(pid, SIGNAL.KILL);
    }
    const mainOnly = isSpared(processes.mark);
    // Only while the leader is unreaped is its pid sure to name our group.
    const group = !mainOnly && fresh.includes(processes.leader!) ? processes.leader : undefined;
    // Look before signalling: afterwards the tree comes apart.
    const targets = [...mainOnly ? fresh : withDescendants(fresh)].filter((pid) =>
      !signalled.has(pid)
    );
    const outsiders = targets.filter((pid) => !group || groupOf(pid) !== group);
    for (const pid of targets) signalled.add(pid);
    // A stopped process would not see the signal before its time is up.
    for (const number of signal === SIGNAL.KILL ? [signal] : [signal, SIGNAL.CONT]) {
      if (group) signalGroup(group, number);
      for (const pid of outsiders) signalProcess(pid, number);
    }
  }
}
