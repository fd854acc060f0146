// The receiving end of sd_notify(3).

import type { Launch } from "../../launch/mod.ts";
import { bindAbstractDatagram, type Datagram, receiveDatagram } from "../../os/io/mod.ts";
import { close } from "../../os/mod.ts";
import { processInfo, userOf, withDescendants } from "../../os/process/mod.ts";
import type { Watch } from "../loop.ts";
import type { RunEvent } from "../machine/mod.ts";
import type { ProcessSet } from "../processes/mod.ts";
import type { RunContext, SavedRun } from "./run.ts";

/** Who hears what a run says. */
export interface NotifyListener {
  report(event: RunEvent): void;
  onMainPid(pid: number): void;
}

/** Any user can reach the socket, and so could flood the log with refusals, or keep us reading. */
const [MOST_REFUSALS, MOST_IN_A_TURN] = [3, 32];
const LONGEST_STATUS = 200;

/** A run's NOTIFY_SOCKET. It is abstract, so that it needs no writable folder. */
export class NotifySocket {
  readonly address: string;
  readonly fd: number;
  readonly #watch: Watch;
  #refusals = 0;
  #closed = false;

  constructor(
    private readonly context: Pick<RunContext, "loop" | "tracker" | "logger">,
    private readonly processes: ProcessSet,
    private readonly launch: Launch,
    private readonly listener: NotifyListener,
    saved?: SavedRun["notify"],
  ) {
    this.address = saved?.address ?? `@rc/${Math.random().toString(36).slice(2)}`;
    this.fd = saved?.fd ?? bindAbstractDatagram(this.address.slice(1));
    this.#watch = context.loop.watch(this.fd, () => this.receive());
  }

  /** Acts on the messages that have come. */
  receive(): void {
    for (let count = 0; count < MOST_IN_A_TURN && !this.#closed; count++) {
      const message = receiveDatagram(this.fd);
      if (!message) return;
      if (this.#isOurs(message)) this.#actOn(message.text);
      else this.#refuse(`a notification from pid ${message.pid}, user ${message.uid}`);
    }
  }

  /** Closes the socket. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#watch.cancel();
    close(this.fd);
  }

  #isOurs({ pid, uid }: Datagram): boolean {
    const { tracker } = this.context;
    if ([0, Deno.uid(), this.launch.credentials?.uid].includes(uid)) return true;
    if (tracker.owns(this.processes, pid)) return true;
    // A sender such as systemd-notify may be gone by now, and can then be known only by its user.
    return processInfo(pid) === undefined &&
      withDescendants(tracker.rootsOf(this.processes)).values().some((pid) => userOf(pid) === uid);
  }

  #actOn(text: string): void {
    const fields = new Map(
      text.split("\n").map((line) => line.split(/=(.*)/s, 2) as [string, string | undefined]),
    );
    const number = (name: string) => Number(/^\d{1,18}$/.exec(fields.get(name) ?? "")?.[0]);
    const { report, onMainPid } = this.listener;
    const [pid, extension] = [number("MAINPID"), number("EXTEND_TIMEOUT_USEC")];
    if (pid >= 0) {
      if (this.context.tracker.owns(this.processes, pid)) onMainPid(pid);
      else this.#refuse(`MAINPID=${pid}`);
    }
    const status = fields.get("STATUS");
    if (status !== undefined) report({ type: "status", text: status.slice(0, LONGEST_STATUS) });
    if (extension > 0) report({ type: "extend", milliseconds: Math.min(extension / 1000, 1e12) });
    if (fields.get("READY") === "1") report({ type: "notified" });
  }

  #refuse(what: string): void {
    if (this.#refusals++ >= MOST_REFUSALS) return;
    this.context.logger.event(this.launch.name, `refused ${what}: not a process of this run`);
  }
}
