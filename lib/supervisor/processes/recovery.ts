import { OPEN, open, SIGNAL } from "../../os/mod.ts";
import {
  allProcesses,
  descriptorTarget,
  markOf,
  type ProcessInfo,
  processInfo,
  signalProcess,
} from "../../os/process/mod.ts";
import type { Loop } from "../loop.ts";
import type { PreviousState } from "./state_file.ts";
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
    { signal: number; signalled: Set<string>; onEmpty: () => void }
  >();
  #scheduled = false;

  /** `onDone` is called once nothing is left. */
  constructor(loop: Loop, readonly previous: PreviousState, readonly onDone: () => void) {
    this.#loop = loop;
    for (const { mark, name, pid, start } of previous.runs) {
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

  /** Sends `signal` once to each process of a service, and calls `onEmpty` when none is left. */
  end(name: string, signal: number, onEmpty: () => void): void {
    this.#ending.set(name, { signal, signalled: new Set(), onEmpty });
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
    const { signal, signalled } = this.#ending.get(name)!;
    for (const info of this.#found.get(name) ?? []) {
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
    const mark = markOf(info.pid);
    if (
      mark === undefined || isSpared(mark) || !this.previous.issuers.includes(issuerOf(mark))
    ) return false;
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
