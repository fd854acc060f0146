import { SIGNAL } from "../../os/mod.ts";
import {
  adoptOrphans,
  type Child,
  childrenOf,
  type Exit,
  groupOf,
  ownChildren,
  processInfo,
  reap,
  signalGroup,
  signalProcess,
  withDescendants,
} from "../../os/process/mod.ts";
import type { Loop } from "../loop.ts";
import { marksShownBy } from "./evidence.ts";
import { watchForExit } from "./exit_watch.ts";
import { isSpared, issuerOf, Marks } from "./marks.ts";

/** How to end a set. */
export interface Termination {
  /** Sent once to each process. */
  readonly signal: number;
  /** If set, the main processes get this alone, and the rest get `signal` once those are gone. 0 only waits. */
  readonly mainSignal?: number;
  /** Ends descendants too, in a set that would spare them. */
  readonly sparesNone?: boolean;
}

/** The processes of one run. Each of them is a root or descends from one. */
export class ProcessSet {
  /** Our children, spawned or adopted, and processes that we follow. */
  readonly roots: Set<number> = new Set();
  /** The processes spawned, whose pids name their groups and sessions. */
  readonly leaders: number[] = [];
  /** The pipe that carries its output, as /proc names it. */
  pipe?: string;
  /** The `RCVAR_ARGV0` that its processes are started with. */
  prefix?: string;
  ending?: Termination & { signalled: Set<number>; onEmpty: () => void };

  constructor(readonly mark: bigint) {}
}

interface Root {
  readonly set: ProcessSet;
  /** Set for a main process. It gets no exit if the process was not our child. */
  onExit?: (exit?: Exit) => void;
  unwatch?: () => void;
  /** Set if we spawned it. */
  child?: Pick<Child, "poll">;
  /** Its children, once it is being dissolved. */
  heirs?: readonly number[];
}

/** A {@link ProcessSet} as plain data. */
export interface SavedSet {
  readonly mark: string;
  readonly roots: readonly number[];
  readonly leaders: readonly number[];
  readonly pipe?: string;
  readonly prefix?: string;
}

/** What a tracker knows, besides the sets of runs. */
export interface SavedTracker {
  readonly issuer: number;
  readonly serial: number;
  readonly spared: readonly number[];
  /** All sets. Those that no run takes up are helpers', such as probes. */
  readonly sets: readonly SavedSet[];
}

/** Reaps every child, and keeps track of which set each process belongs to. */
export class ProcessTracker {
  readonly marks: Marks;
  /** Orphans that cannot be traced to a run. They end with the supervisor. */
  readonly untraced: ProcessSet = new ProcessSet(0n);
  /** Orphans that `RC_KILL=main` spares, and children from before we were a supervisor. */
  readonly #spared = new ProcessSet(0n);
  readonly #loop: Loop;
  readonly #roots = new Map<number, Root>();
  readonly #byMark = new Map<bigint, ProcessSet>();
  readonly #bySession = new Map<number, ProcessSet>();
  readonly #unsettled = new Set<ProcessSet>();
  readonly #settleSoon: () => void;

  constructor(loop: Loop, saved?: SavedTracker) {
    this.marks = new Marks(saved?.issuer, saved?.serial);
    this.#loop = loop;
    this.#settleSoon = loop.batched(() => this.#settle());
    adoptOrphans();
    for (const pid of saved?.spared ?? ownChildren()) this.#add(this.#spared, pid);
    for (const set of saved?.sets ?? []) this.#restore(set);
  }

  /** Its state, for a successor. */
  save(): SavedTracker {
    this.adopt();
    const sets = [...this.#byMark.values()].map(({ mark, roots, leaders, pipe, prefix }) => (
      { mark: String(mark), roots: [...roots], leaders, pipe, prefix }
    ));
    return {
      issuer: this.marks.issuer,
      serial: this.marks.serial,
      spared: [...this.#spared.roots],
      sets,
    };
  }

  /** The sets that it has, by their marks. */
  get sets(): ReadonlyMap<bigint, ProcessSet> {
    return this.#byMark;
  }

  /** Makes a root that was restored a main process again. */
  promote(pid: number, onExit: (exit?: Exit) => void): void {
    const root = this.#roots.get(pid);
    if (root) root.onExit = onExit;
  }

  /** A new set. With `mainOnly`, ending it leaves descendants alone. */
  create(mainOnly = false): ProcessSet {
    const set = new ProcessSet(this.marks.next(mainOnly));
    this.#byMark.set(set.mark, set);
    return set;
  }

  /** Adds a child that was just spawned with the set's mark, as a main process. */
  addChild(set: ProcessSet, child: Child, onExit: (exit: Exit) => void): void {
    set.leaders.push(child.pid);
    this.#bySession.set(child.pid, set);
    const root = this.#add(set, child.pid);
    root.child = child;
    root.onExit = (exit) => onExit(exit!);
  }

  /** Adds a process that someone else forked, as a main process. */
  follow(set: ProcessSet, pid: number, onExit: (exit?: Exit) => void): void {
    this.#remove(pid);
    const root = this.#add(set, pid);
    root.onExit = onExit;
    root.unwatch = watchForExit(this.#loop, pid, () => {
      // If it is our child, this learns its status.
      this.reap();
      if (this.#roots.get(pid) === root) this.#ended(pid);
    });
  }

  /** Kills a root that has been gathering orphans. They join its set, whatever evidence they show. */
  dissolve(pid: number): void {
    const root = this.#roots.get(pid);
    if (!root) return;
    root.heirs = childrenOf(pid);
    signalProcess(pid, SIGNAL.KILL);
  }

  /** Makes a main process an ordinary one of its set, of whose end nobody hears. */
  demote(pid: number): void {
    const root = this.#roots.get(pid);
    if (root) root.onExit = undefined;
  }

  /** Ends the processes of a set, and calls `onEmpty` when none is left. */
  end(set: ProcessSet, termination: Termination, onEmpty: () => void): void {
    set.ending = {
      sparesNone: set.ending?.sparesNone,
      ...termination,
      signalled: new Set(),
      onEmpty,
    };
    this.#unsettle(set);
  }

  /** The roots that a set has now. */
  rootsOf(set: ProcessSet): number[] {
    this.adopt();
    return [...set.roots];
  }

  /** Whether a process is part of a run other than `set`. */
  belongsToAnother(set: ProcessSet, pid: number): boolean {
    let owner: ProcessSet | undefined;
    for (let info = processInfo(pid); info && !owner; info = processInfo(info.parent)) {
      owner = this.#roots.get(info.pid)?.set;
    }
    owner ??= this.#setByEvidence(pid, false);
    return owner !== undefined && owner !== set && owner.mark !== 0n;
  }

  /**
   * Whether a process descends from a root of `set`. Anyone can wear a mark, but not become our
   * descendant. With `since`, a time in clock ticks, it takes over an untraced root that is no older.
   */
  owns(set: ProcessSet, pid: number, since?: number): boolean {
    this.adopt();
    for (let info = processInfo(pid); info; info = processInfo(info.parent)) {
      const owner = this.#roots.get(info.pid)?.set;
      if (!owner) continue;
      if (owner !== this.untraced || !(info.startTime >= since!)) return owner === set;
      this.#remove(info.pid);
      this.#add(set, info.pid);
      return true;
    }
    return false;
  }

  /** Collects every child that has ended. Call it on SIGCHLD. */
  reap(): void {
    for (let child; (child = reap());) this.#ended(child.pid, child.exit);
  }

  #restore({ mark, roots, leaders, pipe, prefix }: SavedSet): void {
    const set = Object.assign(new ProcessSet(BigInt(mark)), { pipe, prefix });
    this.#byMark.set(set.mark, set);
    set.leaders.push(...leaders);
    for (const leader of leaders) this.#bySession.set(leader, set);
    for (const pid of roots) {
      // A child that ended meanwhile is still there, as a zombie.
      if (leaders.includes(pid)) this.#add(set, pid).child = { poll: () => true };
      else if (processInfo(pid)?.parent === Deno.pid) this.#add(set, pid);
      else this.follow(set, pid, () => {}), this.demote(pid);
    }
  }

  #add(set: ProcessSet, pid: number): Root {
    const root = { set };
    this.#roots.set(pid, root);
    set.roots.add(pid);
    return root;
  }

  #remove(pid: number): Root | undefined {
    const root = this.#roots.get(pid);
    this.#roots.delete(pid);
    root?.set.roots.delete(pid);
    root?.unwatch?.();
    return root;
  }

  #ended(pid: number, exit?: Exit): void {
    const root = this.#remove(pid);
    if (!root) return;
    for (const heir of root.heirs ?? []) {
      if (!this.#roots.has(heir) && processInfo(heir)?.parent === Deno.pid) {
        this.#add(root.set, heir);
      } else if (this.#roots.get(heir)?.set === this.untraced) {
        this.#remove(heir), this.#add(root.set, heir);
      }
    }
    this.#loop.guard(() => root.onExit?.(exit));
    if (root.set.ending) this.#unsettle(root.set);
  }

  #unsettle(set: ProcessSet): void {
    this.#unsettled.add(set);
    this.#settleSoon();
  }

  /** One look at our children serves every set that changed in this turn. */
  #settle(): void {
    this.adopt();
    const sets = [...this.#unsettled];
    this.#unsettled.clear();
    for (const set of sets) {
      const { ending } = set;
      if (!ending) continue;
      if (isSpared(set.mark) && !ending.sparesNone) this.#spareDescendants(set);
      if (set.roots.size > 0) this.#signal(set, ending);
      else {
        this.#byMark.delete(set.mark);
        for (const leader of set.leaders) {
          if (this.#bySession.get(leader) === set) this.#bySession.delete(leader);
        }
        set.ending = undefined;
        this.#loop.guard(ending.onEmpty);
      }
    }
  }

  /** Finds the set of each orphan that the kernel has handed to us. */
  adopt(): void {
    for (const pid of ownChildren()) {
      if (this.#roots.has(pid)) continue;
      const set = this.#setByEvidence(pid, true) ??
        this.#bySession.get(processInfo(pid)?.session ?? 0) ??
        [...this.#unsettled].find(({ ending }) => ending?.signalled.has(pid)) ?? this.untraced;
      this.#add(set, pid);
      if (set.ending) this.#unsettle(set);
    }
  }

  #setByEvidence(pid: number, isChild: boolean): ProcessSet | undefined {
    const index = {
      byPipe: (pipe: string) => this.#byMark.values().find((set) => set.pipe === pipe)?.mark,
      byPrefix: (prefix: string) =>
        isChild ? this.#byMark.values().find((set) => set.prefix === prefix)?.mark : undefined,
    };
    for (const mark of marksShownBy(pid, index)) {
      const set = this.#byMark.get(mark);
      if (set) return set;
      if (issuerOf(mark) === this.marks.issuer && isSpared(mark)) return this.#spared;
    }
    return undefined;
  }

  #spareDescendants(set: ProcessSet): void {
    for (const pid of [...set.roots]) {
      if (this.#roots.get(pid)!.onExit) continue;
      this.#remove(pid);
      this.#add(this.#spared, pid);
    }
  }

  #signal(set: ProcessSet, ending: NonNullable<ProcessSet["ending"]>): void {
    const { mainSignal, signalled } = ending;
    const mains = [...set.roots].filter((pid) => this.#roots.get(pid)!.onExit);
    const mainFirst = mainSignal !== undefined && mains.length > 0;
    const fresh = (mainFirst ? mains : [...set.roots]).filter((pid) => !signalled.has(pid));
    for (const pid of fresh) {
      // It is not the program yet, so it needs no grace, and it blocks every other signal.
      if (this.#roots.get(pid)!.child?.poll() === false) signalProcess(pid, SIGNAL.KILL);
    }
    const alone = mainFirst || (isSpared(set.mark) && !ending.sparesNone);
    // Only while a leader is unreaped is its pid sure to name our group.
    const groups = alone ? [] : fresh.filter((pid) => this.#roots.get(pid)!.child);
    // Look before signalling: afterwards the tree comes apart.
    const targets = [...alone ? fresh : withDescendants(fresh)].filter((pid) =>
      !signalled.has(pid)
    );
    const outsiders = targets.filter((pid) =>
      groups.length === 0 || !groups.includes(groupOf(pid))
    );
    for (const pid of targets) signalled.add(pid);
    const signal = mainFirst ? mainSignal : ending.signal;
    // A stopped process would not see the signal before its time is up.
    for (const number of signal === SIGNAL.KILL ? [signal] : [signal, SIGNAL.CONT]) {
      for (const group of groups) signalGroup(group, number);
      for (const pid of outsiders) signalProcess(pid, number);
    }
  }
}
