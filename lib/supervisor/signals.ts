import { latchSignals, signalEvent } from "../os/io/mod.ts";
import {
  close,
  disarmDebugger,
  ignoreSignals,
  readAll,
  signalNumber,
  unblockSignals,
} from "../os/mod.ts";
import { ignoresSignal, signalProcess } from "../os/process/mod.ts";
import type { Loop } from "./loop.ts";
import { Terminal } from "./terminal.ts";

/** What a supervisor does about signals. */
export interface SignalHandlers {
  reap(): void;
  /** With `now`, nothing gets its grace. */
  shutDown(why: string, now?: boolean): void;
  reload(): void;
}

/** What a successor must know of signals. */
export interface SavedSignals {
  readonly underNohup: boolean;
  /** It is kept open so that the runtime does not take its number; see `signalEvent`. */
  readonly eventFd?: number;
}

/** A supervisor's listeners. */
export interface SignalListeners {
  readonly saved: SavedSignals;
  /** Keeps the signals that steer a supervisor for a successor. The function returned acts on them here. */
  hold(): () => void;
  stop(): void;
}

const STEERING = ["HUP", "INT", "QUIT", "TERM", ...Deno.pid === 1 ? ["PWR", "RTMIN+3"] : []]
  .map((name) => signalNumber(name)!);

/**
 * Listens for SIGCHLD, and with `all` for the signals that steer a supervisor. Listeners run only
 * once the caller has returned to the event loop.
 */
export function listenForSignals(
  loop: Loop,
  all: boolean,
  handlers: SignalHandlers,
  predecessor?: SavedSignals,
): SignalListeners {
  // First, as the runtime takes SIGHUP over with any listener.
  const underNohup = predecessor?.underNohup ?? ignoresSignal(signalNumber("HUP")!);
  const held = predecessor ? STEERING.filter(ignoresSignal) : [];
  if (predecessor?.eventFd !== undefined) close(predecessor.eventFd);
  const fd = all && Deno.pid === 1 ? signalEvent(signalNumber("RTMIN+3")!) : -1;
  disarmDebugger();
  const listeners = new Map<Deno.Signal, () => void>([["SIGCHLD", handlers.reap]]);
  const terminal = all ? new Terminal(loop) : undefined;
  if (terminal) {
    ignoreSignals("USR2", "ALRM", "VTALRM", "PROF", "XFSZ", "IO", "TTIN", "TTOU");
    for (const signal of ["SIGTERM", "SIGQUIT"] as const) {
      listeners.set(signal, () => handlers.shutDown(signal));
    }
    listeners.set("SIGINT", () => handlers.shutDown("SIGINT", terminal.interruptedAgain()));
    listeners.set("SIGHUP", async () => {
      if (!underNohup && await terminal.hungUp()) handlers.shutDown("the terminal hung up");
      else handlers.reload();
    });
    // LXC and systemd-nspawn ask a container's init to halt with these.
    if (Deno.pid === 1) listeners.set("SIGPWR", () => handlers.shutDown("SIGPWR"));
    else ignoreSignals("PWR");
    if (fd >= 0) loop.watch(fd, () => (readAll(fd), handlers.shutDown("SIGRTMIN+3")));
  }
  for (const listener of listeners) Deno.addSignalListener(...listener);
  unblockSignals();
  repeat(held);
  return {
    saved: { underNohup, eventFd: fd >= 0 ? fd : undefined },
    hold() {
      const release = latchSignals(STEERING);
      return () => {
        const held = STEERING.filter(ignoresSignal);
        release();
        repeat(held);
      };
    },
    stop() {
      terminal?.close();
      for (const listener of listeners) Deno.removeSignalListener(...listener);
    },
  };
}

function repeat(signals: readonly number[]): void {
  for (const signal of signals) signalProcess(Deno.pid, signal);
}
