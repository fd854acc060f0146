import { close, OPEN, open } from "../os/mod.ts";
import { groupOf, processInfo } from "../os/process/mod.ts";
import type { Loop } from "./loop.ts";
import { watchForExit } from "./processes/mod.ts";

/** How far apart the loss of the terminal and its SIGHUP may come. */
const [SIGNAL_AFTER, SIGNAL_BEFORE] = [2000, 250];
/** npm and the like pass on the Ctrl-C that we have had from the terminal ourselves. */
const ECHO_TIME = 200;

/** The controlling terminal, if there is one. It tells a hang-up from `kill -HUP`. */
export class Terminal {
  readonly #loop: Loop;
  readonly #existed: boolean;
  #unwatch?: () => void;
  #lostAt?: number;
  #interruptedAt?: number;

  constructor(loop: Loop) {
    this.#loop = loop;
    const fd = openTerminal();
    this.#existed = fd >= 0;
    if (fd < 0) return;
    const lost = () => (this.#lostAt ??= performance.now(), this.close());
    const watch = loop.watch(fd, lost, 0);
    // When the session's leader ends, the terminal may stay open but is no longer ours.
    const leader = processInfo(Deno.pid)?.session;
    const unwatchLeader = leader && leader !== Deno.pid
      ? watchForExit(loop, leader, lost)
      : undefined;
    this.#unwatch = () => (watch.cancel(), close(fd), unwatchLeader?.());
  }

  /** Call it on SIGHUP. Resolves with whether that is the terminal's hang-up. */
  async hungUp(): Promise<boolean> {
    if (!this.#existed) return false;
    // A supervisor that outlived its terminal, as after `disown`, is sent SIGHUP to reload.
    if (this.#lostAt !== undefined) return performance.now() - this.#lostAt < SIGNAL_AFTER;
    // A shell that exits signals its jobs first.
    if (this.#isThere()) await this.#loop.sleep(SIGNAL_BEFORE);
    return !this.#isThere();
  }

  /** Call it on SIGINT. Returns whether that is a second Ctrl-C. */
  interruptedAgain(): boolean {
    if (!this.#existed) return false;
    const [first, now] = [this.#interruptedAt, performance.now()];
    this.#interruptedAt ??= now;
    return first !== undefined && (groupOf(Deno.pid) === Deno.pid || now - first > ECHO_TIME);
  }

  /** Stops watching. */
  close(): void {
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  #isThere(): boolean {
    const fd = openTerminal();
    if (fd >= 0) close(fd);
    return fd >= 0;
  }
}

function openTerminal(): number {
  return open("/dev/tty", OPEN.READ | OPEN.NONBLOCK);
}
