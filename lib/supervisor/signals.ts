import { disarmDebugger, ignoreSignals, unblockSignals } from "../os/mod.ts";

/** What a supervisor does about signals. */
export interface SignalHandlers {
  reap(): void;
  shutDown(why: string): void;
  reload(): void;
}

/**
 * Listens for SIGCHLD, and with `all` for the signals that steer a supervisor. Returns a function
 * that stops listening. Listeners run only once the caller has returned to the event loop.
 */
export function listenForSignals(all: boolean, handlers: SignalHandlers): () => void {
  disarmDebugger();
  const listeners = new Map<Deno.Signal, () => void>([["SIGCHLD", handlers.reap]]);
  if (all) {
    for (const signal of ["SIGTERM", "SIGINT", "SIGQUIT"] as const) {
      listeners.set(signal, () => handlers.shutDown(signal));
    }
    listeners.set("SIGHUP", handlers.reload);
    ignoreSignals("USR2", "ALRM", "VTALRM", "PROF", "XFSZ", "IO", "PWR", "TTIN", "TTOU");
  }
  for (const listener of listeners) Deno.addSignalListener(...listener);
  unblockSignals();
  return () => {
    for (const listener of listeners) Deno.removeSignalListener(...listener);
  };
}
