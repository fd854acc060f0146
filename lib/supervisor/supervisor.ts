import { assemble, type Assembly, type Lineage } from "./assembly.ts";
import type { Result } from "./control/protocol.ts";
import { Loop } from "./loop.ts";
import type { Status } from "./machine/mod.ts";
import type { SuperviseOptions } from "./options.ts";
import type { Plan } from "./plan.ts";
import { listenForSignals } from "./signals.ts";

/** A running supervisor. Names may be globs. */
export interface Supervisor {
  /** Resolves with the exit status once no process of any service is left. */
  readonly finished: Promise<number>;
  status(...names: string[]): Status[];
  start(...names: string[]): Promise<Result[]>;
  stop(...names: string[]): Promise<Result[]>;
  restart(...names: string[]): Promise<Result[]>;
  reload(options?: { dryRun?: boolean }): Promise<Plan>;
  /** Stops every service, in order, and returns {@link finished}. */
  shutDown(): Promise<number>;
}

/**
 * Starts the enabled services and keeps them running. Throws an `RcError` if the configuration
 * does not load or another supervisor is in the way.
 *
 * It reaps every child of this process, so do not use `Deno.Command` while it runs.
 */
export function supervise(options: SuperviseOptions): Supervisor {
  return superviseAs(options, {});
}

/** Like {@link supervise}, for `rc supervise` itself, which can be upgraded and may be the result of that. */
export function superviseAs(options: SuperviseOptions, lineage: Lineage): Supervisor {
  let parts: Assembly;
  const onError = (error: unknown) =>
    parts.logger.note(`internal error, please report it: ${error}`);
  const loop = new Loop(onError);
  // First of all, since the kernel drops a signal to PID 1 that has no handler yet.
  const signals = listenForSignals(loop, options.handleSignals ?? false, {
    reap: () => parts.reap(),
    shutDown: (why, now) => parts.shutDown(why, now),
    // A failed reload has been logged.
    reload: () => parts.controls.reloads.reload(false).catch(() => {}),
  }, lineage.handover?.signals);
  try {
    parts = assemble(options, loop, signals, lineage);
  } catch (error) {
    signals.stop();
    throw error;
  }
  const stopCatching = catchUncaught(onError);
  const { controls: { queries, operator, reloads }, shutDown } = parts;
  // Without a listener, a second SIGTERM would kill a process that is about to exit cleanly.
  const finished = parts.finished.finally(() => {
    stopCatching();
    if (!options.handleSignals) signals.stop();
  });
  return {
    finished,
    status: (...names) => queries.status(queries.select(names).names),
    start: (...names) => operator.command("start", names),
    stop: (...names) => operator.command("stop", names),
    restart: (...names) => operator.command("restart", names),
    reload: ({ dryRun = false } = {}) => reloads.reload(dryRun),
    shutDown: () => (shutDown("asked to shut down"), finished),
  };
}

/** Hands `onError` what would otherwise end the process and abandon the services. */
function catchUncaught(onError: (error: unknown) => void): () => void {
  const listener = (event: Event) => {
    event.preventDefault();
    onError(event instanceof ErrorEvent ? event.error : (event as PromiseRejectionEvent).reason);
  };
  const types = ["unhandledrejection", "error"];
  for (const type of types) addEventListener(type, listener);
  return () => types.forEach((type) => removeEventListener(type, listener));
}
