import { signalEvent } from "../os/io/mod.ts";
import { disarmDebugger, ignoreSignals, readAll, signalNumber, unblockSignals } from "../os/mod.ts";
import { ignoresSignal } from "../os/process/mod.ts";
import type { Loop } from "./loop.ts";
import { Terminal } from "./terminal.ts";

/** What a supervisor does about signals. */
export interface SignalHandlers {
  reap(): void;
  /** With `now`, nothing gets its grace. */
  shutDown(why: string, now?: boolean): void;
  reload(): void;
}

/**
 * Listens for SIGCHLD, and with `all` for the signals that steer a supervisor. Returns a function
 * that stops listening. Listeners run only once the caller has returned to the event loop.
 */
export function listenForSignals(loop: Loop, all: boolean, handlers: SignalHandlers): () => void {
  // First, as the runtime takes SIGHUP over with any listener.
  const underNohup = ignoresSignal(signalNumber("HUP")!);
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
    if (Deno.pid === 1) {
      listeners.set("SIGPWR", () => handlers.shutDown("SIGPWR"));
      const fd = signalEvent(signalNumber("RTMIN+3")!);
      if (fd >= 0) loop.watch(fd, () => (readAll(fd), handlers.shutDown("SIGRTMIN+3")));
    } else ignoreSignals("PWR");
  }
  for (const listener of listeners) Deno.addSignalListener(...listener);
  unblockSignals();
  return () => {
    terminal?.close();
    for (const listener of listeners) Deno.removeSignalListener(...listener);
  };
}
