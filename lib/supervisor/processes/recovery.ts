import { OPEN, open, SIGNAL } from "../../os/mod.ts";
import {
  allProcesses,
  descriptorTarget,
  type ProcessInfo,
  processInfo,
  signalProcess,
} from "../../os/process/mod.ts";
import type { Loop } from "../loop.ts";
import type { PreviousState } from "./state_file.ts";
import { marksShownBy } from "./evidence.ts";
import type { Termination } from "./tracker.ts";
import { isSpared, issuerOf } from "./marks.ts";

const LOOK_INTERVAL = 20;

/**
 * Ends the processes that a killed supervisor left. They are not our children, and are known only
 * by their marks and by pid with start time, so this is the one place that polls /proc.
 */
export class Recovery {
  readonly #loop: Loop;
  #found = new Map<string, ProcessInfo[]>();
  /** Processes seen before, which stay known if they lose their mark or their parent. */
  readonly #known = new Map<string, { name: string; alone: boolean }>();
  readonly #names = new Map<bigint, string>();
  readonly #ending = new Map<
    string,
    Termination & { signalled: Set<string>; onEmpty: () => void }
  >();
  readonly #marksOfPipes = new Map<string, bigint>();
  readonly #mains = new Set<string>();
  /** Processes that showed no mark of ours. Looking again would be costly, and in vain. */
  readonly #unrelated = new Set<string>();
  #scheduled = false;

  /** `onDone` is called once nothing is left. */
  constructor(loop: Loop, readonly previous: PreviousState, readonly onDone: () => void) {
    this.#loop = loop;
    for (const { mark, name, pipe, pid, start } of previous.runs) {
      if (pipe) this.#marksOfPipes.set(pipe, BigInt(mark));
      this.#mains.add(`${pid}:${start}`);
      this.#names.set(BigInt(mark), name);
      this.#known.set(`${pid}:${start}`, { name, alone: isSpared(BigInt(mark)) });
    }
    if (previous.issuers.length > 0) this.#look();
    if (this.#found.size === 0) onDone();
  }

  /** The services that still have processes. */
  get names(): string[] {
    return [...this.#found.keys()];
  }

  /**
   * Opens the pipes that the services still write to. Without a reader, their next line would kill
   * them with SIGPIPE in the middle of a clean stop.
   */
  reopenPipes(): { name: string; reader: number }[] {
    const pipes = new Set(this.previous.runs.flatMap(({ pipe }) => pipe ?? []));
    return [...this.#found].flatMap(([name, processes]) =>
      processes.flatMap(({ pid }) =>
        [1, 2].filter((fd) => pipes.delete(descriptorTarget(pid, fd) ?? ""))
          .map((fd) => ({ name, reader: open(`/proc/${pid}/fd/${fd}`, OPEN.READ | OPEN.NONBLOCK) }))
      )
    ).filter(({ reader }) => reader >= 0);
  }

  /** Ends the processes of a service, and calls `onEmpty` when none is left. */
  end(name: string, termination: Termination, onEmpty: () => void): void {
    this.#ending.set(name, { ...termination, signalled: new Set(), onEmpty });
    this.#signal(name);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    this.#loop.after(LOOK_INTERVAL, () => {
      this.#scheduled = false;
      this.#look();
      for (const [name, { onEmpty }] of [...this.#ending]) {
        if (this.#found.has(name)) this.#signal(name);
        else if (this.#ending.delete(name)) onEmpty();
      }
      if (this.#ending.size > 0) this.#schedule();
      else if (this.#found.size === 0) this.onDone();
    });
  }

  #signal(name: string): void {
    const { signal: restSignal, mainSignal, signalled } = this.#ending.get(name)!;
    const all = this.#found.get(name) ?? [];
    const mains = all.filter((info) => this.#mains.has(identity(info)));
    const mainFirst = mainSignal !== undefined && mains.length > 0;
    const signal = mainFirst ? mainSignal : restSignal;
    for (const info of mainFirst ? mains : all) {
      if (signalled.has(identity(info))) continue;
      signalled.add(identity(info));
      signalIfSame(info, signal);
      signalIfSame(info, SIGNAL.CONT);
    }
  }

  #look(): void {
    const living = allProcesses().filter(({ pid, zombie }) => !zombie && pid !== Deno.pid);
    const children = Map.groupBy(living, ({ parent }) => parent);
    const ours = new Set<ProcessInfo>();
    for (const info of living) {
      if (this.#known.has(identity(info)) || this.#recognise(info)) ours.add(info);
    }
    for (const info of ours) {
      const owner = this.#known.get(identity(info))!;
      for (const child of owner.alone ? [] : children.get(info.pid) ?? []) {
        if (!this.#known.has(identity(child))) this.#known.set(identity(child), owner);
        ours.add(child);
      }
    }
    this.#found = Map.groupBy(ours, (info) => this.#known.get(identity(info))!.name);
  }

  #recognise(info: ProcessInfo): boolean {
    if (this.#unrelated.has(identity(info))) return false;
    const mark = marksShownBy(info.pid, { byPipe: (pipe) => this.#marksOfPipes.get(pipe) })
      .find((mark) => this.previous.issuers.includes(issuerOf(mark)));
    if (mark === undefined || isSpared(mark)) {
      this.#unrelated.add(identity(info));
      return false;
    }
    const name = this.#names.get(mark);
    // Probes and questions to stubs are not noted, and need no grace.
    if (name === undefined) signalIfSame(info, SIGNAL.KILL);
    // Anyone can wear a mark; a process that we may not signal must not hold a service back.
    if (name === undefined || !signalProcess(info.pid, 0)) return false;
    this.#known.set(identity(info), { name, alone: false });
    return true;
  }
}

function identity({ pid, startTime }: ProcessInfo): string {
  return `${pid}:${startTime}`;
}

function signalIfSame({ pid, startTime }: ProcessInfo, signal: number): void {
  if (processInfo(pid)?.startTime === startTime) signalProcess(pid, signal);
}
