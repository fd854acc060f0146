/** The daemon that stays behind to restart the command, relay its output and pass SIGTERM on. */

import { causeOf, toBytes } from "../base/mod.ts";
import { POLL, Poller, releaseStartupPages } from "../os/io/mod.ts";
import { type Program, signalNumber, writeAll } from "../os/mod.ts";
import { reap, signalProcess, spawnAndConfirm } from "../os/process/mod.ts";
import type { DaemonOptions } from "./options.ts";
import { openOutput, Relay, standardDescriptors } from "./output.ts";
import { Pidfile } from "./pidfile.ts";

/** One command, from its first start to its last exit. */
export class Monitor {
  readonly #options: DaemonOptions;
  readonly #program: Program;
  readonly #setTitle: (title: string) => void;
  #descriptors: (number | undefined)[] = [];
  #childFile?: Pidfile;
  #ownFile?: Pidfile;
  #relay?: Relay;
  /** 0 between two runs. */
  #child = 0;
  #stopping = false;
  #wake = () => {};

  constructor(options: DaemonOptions, program: Program, setTitle: (title: string) => void) {
    this.#options = options;
    this.#program = program;
    this.#setTitle = setTitle;
  }

  /** Opens the files and starts the command. On failure, it leaves no pidfile of its own. */
  start(): void {
    const [options, user] = [this.#options, this.#program.credentials?.uid];
    this.#listen();
    try {
      if (options.supervisorPidfile) this.#ownFile = new Pidfile(options.supervisorPidfile, user);
      if (options.childPidfile) this.#childFile = new Pidfile(options.childPidfile, user);
      if (options.reopen || options.syslog) this.#relay = new Relay(options);
      this.#descriptors = standardDescriptors(
        options,
        this.#relay?.ends.writer ?? openOutput(options),
      );
      this.#launch();
      this.#ownFile?.write(Deno.pid);
    } catch (error) {
      this.#removePidfiles();
      throw error;
    }
  }

  /** Returns when the command has ended for good. */
  async follow(): Promise<void> {
    const { restartSeconds, restartCount } = this.#options;
    if (this.#relay) this.#keepCopying(this.#relay);
    if (this.#options.changeDir) Deno.chdir("/");
    releaseStartupPages();
    for (let restarts = 0;; restarts++) {
      while (this.#child && !reap(this.#child)) await this.#sleep();
      this.#child = 0;
      this.#childFile?.clear();
      this.#relay?.flush();
      if (restartSeconds === undefined || restarts >= restartCount) break;
      const due = performance.now() + restartSeconds * 1000;
      while (!this.#stopping && performance.now() < due) await this.#sleep(due - performance.now());
      if (this.#stopping) break;
      try {
        this.#launch();
      } catch (error) {
        this.#complain(error);
      }
    }
    this.#removePidfiles();
  }

  #listen(): void {
    Deno.addSignalListener("SIGCHLD", () => this.#wake());
    for (const signal of ["SIGTERM", "SIGINT", "SIGQUIT"] as const) {
      Deno.addSignalListener(signal, () => {
        this.#stopping = true;
        signalProcess(this.#child, signalNumber(signal)!);
        this.#wake();
      });
    }
    Deno.addSignalListener("SIGHUP", () => {
      try {
        if (this.#options.reopen) this.#relay?.reopen();
      } catch (error) {
        this.#complain(error);
      }
    });
  }

  #launch(): void {
    this.#child = spawnAndConfirm(this.#program, { descriptors: this.#descriptors });
    this.#setTitle(`daemon: ${this.#options.title ?? this.#program.argv[0]}[${this.#child}]`);
    this.#childFile?.write(this.#child);
  }

  /** Waits for a signal, or for this long. */
  #sleep(milliseconds?: number): Promise<void> {
    const LONGEST_TIMER = 2 ** 31 - 1;
    return new Promise((resolve) => {
      const timer = milliseconds && setTimeout(resolve, Math.min(milliseconds, LONGEST_TIMER));
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  async #keepCopying(relay: Relay): Promise<never> {
    const poller = new Poller();
    poller.add(relay.ends.reader, 1, POLL.READ);
    for (;;) await poller.wait(() => relay.copy());
  }

  #complain(error: unknown): void {
    writeAll(2, toBytes(`daemon: ${causeOf(error)}\n`));
  }

  #removePidfiles(): void {
    this.#childFile?.remove();
    this.#ownFile?.remove();
  }
}
