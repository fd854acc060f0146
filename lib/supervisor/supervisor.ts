import type { Plan } from "./plan.ts";
import { DEFAULT_SETTINGS, type Paths, Resolver } from "../launch/mod.ts";
import { releaseGarbage, releaseStartupPages } from "../os/io/mod.ts";
import { reserveDescriptors, SIGNAL } from "../os/mod.ts";
import { canMark, procIsUsable } from "../os/process/mod.ts";
import { Loader } from "./loader.ts";
import { answer, Operator } from "./control/mod.ts";
import type { Result } from "./control/protocol.ts";
import { defineAll } from "./definition.ts";
import { requireEnabled } from "./selection.ts";
import { Driver } from "./driver.ts";
import { type LogFormat, Logger } from "./logs/mod.ts";
import { Loop } from "./loop.ts";
import type { Status } from "./machine/mod.ts";
import { claimRuntimeFiles, type RuntimeFileOptions } from "./runtime_files.ts";
import { HeldSockets } from "./runs/mod.ts";
import { Scheduler } from "./scheduler.ts";
import { listenForSignals } from "./signals.ts";
import {
  Cgroups,
  Helpers,
  issuerOf,
  ProcessTracker,
  Recovery,
  SpawnQueue,
} from "./processes/mod.ts";

/** How to supervise. */
export interface SuperviseOptions extends Paths, RuntimeFileOptions {
  /** Names or globs: start only these services, and what they require. */
  readonly only?: readonly string[];
  /** `prefix` by default. */
  readonly logFormat?: LogFormat;
  /** A folder for each service's `NAME.log`. */
  readonly logDir?: string;
  /** On a terminal, show a short local time and aligned names. For the `prefix` format. */
  readonly logOnTerminal?: "plain" | "coloured";
  /** Shut down on SIGTERM, SIGINT and SIGQUIT, reload on SIGHUP, and ignore other signals. */
  readonly handleSignals?: boolean;
}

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
  let parts: ReturnType<typeof assemble>;
  const onError = (error: unknown) =>
    parts.logger.note(`internal error, please report it: ${error}`);
  const loop = new Loop(onError);
  // First of all, since the kernel drops a signal to PID 1 that has no handler yet.
  const stopListening = listenForSignals(loop, options.handleSignals ?? false, {
    reap: () => parts.reap(),
    shutDown: (why, now) => parts.shutDown(why, now),
    // The operator logs a failed reload.
    reload: () => parts.operator.reload(false).catch(() => {}),
  });
  try {
    parts = assemble(options, loop);
  } catch (error) {
    stopListening();
    throw error;
  }
  const stopCatching = catchUncaught(onError);
  const { operator, shutDown } = parts;
  // Without a listener, a second SIGTERM would kill a process that is about to exit cleanly.
  const finished = parts.finished.finally(() => {
    stopCatching();
    if (!options.handleSignals) stopListening();
  });
  return {
    finished,
    status: (...names) => operator.status(operator.select(names).names),
    start: (...names) => operator.command("start", names),
    stop: (...names) => operator.command("stop", names),
    restart: (...names) => operator.command("restart", names),
    reload: ({ dryRun = false } = {}) => operator.reload(dryRun),
    shutDown: () => (shutDown("asked to shut down"), finished),
  };
}

/** How long the exit waits for `RC_ON_FAILURE`, whose news matters most if a failure is the cause. */
const ALERT_TIME = { ordinary: 1000, afterFailure: 5000 };

/** Builds the parts, joins them, and starts the services. */
function assemble(options: SuperviseOptions, loop: Loop) {
  const resolver = Resolver.load(options, "supervised");
  const definitions = defineAll(resolver);
  requireEnabled(definitions.map(({ spec }) => spec), options.only ?? []);
  // Each service needs a descriptor for its output.
  reserveDescriptors(definitions.length + 64);
  const settingsOf = (name: string) =>
    driver.machine.services.get(name)?.spec.settings ?? DEFAULT_SETTINGS;
  const { logFormat = "prefix", logDir, logOnTerminal } = options;
  const logger = new Logger(
    loop,
    { format: logFormat, folder: logDir, onTerminal: logOnTerminal },
    settingsOf,
  );
  const tracker = new ProcessTracker(loop);
  const files = claimRuntimeFiles(
    options,
    loop,
    tracker.marks.issuer,
    (text) => logger.note(text),
  );
  const { stateFile, server } = files;
  const cgroups = new Cgroups();
  const spawnQueue = new SpawnQueue(loop, tracker);
  const helpers = new Helpers(loop, tracker, spawnQueue);
  const driver: Driver = new Driver({
    loop,
    tracker,
    cgroups,
    spawnQueue,
    helpers,
    logger,
    sockets: new HeldSockets(),
    stateFile,
  });
  const scheduler = new Scheduler(loop, driver);
  driver.onChange = (names) => scheduler.update(names);
  const paths = { confPath: options.confPath, stubPath: options.stubPath };
  const loader = new Loader({
    paths,
    loop,
    logger,
    driver,
    ask: helpers.ask,
    only: options.only ?? [],
  });
  const operator = new Operator({ loop, driver, loader, logger, scheduler });

  const hurry = Promise.withResolvers<void>();
  const shutDown = (why: string, now = false) => {
    if (now) logger.note(`${why} again: killing everything`);
    else if (!driver.machine.shuttingDown) logger.note(`${why}: stopping everything`);
    driver.send({ type: "shutdown", now });
    if (now) hurry.resolve();
  };
  if (!procIsUsable()) {
    logger.note("/proc is not this PID namespace's: descendants of services cannot be traced");
  }
  if (!canMark()) {
    logger.note(
      "the limit on file locks cannot be set, so tracing of services' descendants is weaker",
    );
  }
  const previous = stateFile?.previous ?? { issuers: [], runs: [] };
  const recovery = new Recovery(loop, previous, () => {
    stateFile?.forgetPrevious();
    cgroups.sweep((mark) => previous.issuers.includes(issuerOf(mark)));
  });
  driver.inherit(recovery);
  logger.expect(
    definitions.filter(({ spec }) => spec.position !== "NO").map(({ spec }) => spec.name),
  );
  logger.note(`supervising ${options.stubPath} by ${options.confPath}, as pid ${Deno.pid}`);
  loader.boot(resolver, definitions, recovery.names);
  server?.serve((line, client) => answer(line, client, { operator, logger, paths, shutDown }));
  // A child that we inherited may have ended before there was a listener.
  tracker.reap();
  afterStarts(loop, spawnQueue, () => (releaseGarbage(), releaseStartupPages()));

  const looping = loop.run();
  const finished = driver.finished.then(async (status) => {
    const alertTime = status === 0 ? ALERT_TIME.ordinary : ALERT_TIME.afterFailure;
    await driver.alerts.finish(alertTime, hurry.promise);
    helpers.cancelAll();
    await endUntraced(loop, tracker, hurry.promise);
    logger.note(`exiting with status ${status}`);
    await logger.finish();
    scheduler.close();
    files.close();
    cgroups.sweep((mark) => issuerOf(mark) === tracker.marks.issuer);
    loop.stop();
    await looping;
    return status;
  });
  return { operator, logger, shutDown, finished, reap: () => tracker.reap() };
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

/** Calls `run` once no spawn is queued. */
function afterStarts(loop: Loop, spawnQueue: SpawnQueue, run: () => void): void {
  loop.after(200, () => spawnQueue.idle ? run() : afterStarts(loop, spawnQueue, run));
}

/** Ends the orphans that could not be traced to a service, with the default grace or until `hurry`. */
async function endUntraced(
  loop: Loop,
  tracker: ProcessTracker,
  hurry: Promise<void>,
): Promise<void> {
  const end = (signal: number) =>
    new Promise<boolean>((resolve) =>
      tracker.end(tracker.untraced, { signal }, () => resolve(true))
    );
  if (await Promise.race([end(SIGNAL.TERM), loop.sleep(DEFAULT_SETTINGS.stopTimeout), hurry])) {
    return;
  }
  await Promise.race([end(SIGNAL.KILL), loop.sleep(1000)]);
}
