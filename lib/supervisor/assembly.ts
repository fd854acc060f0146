// Builds a supervisor's parts, joins them, and starts them afresh or from a predecessor's state.

import { DEFAULT_SETTINGS, Resolver } from "../launch/mod.ts";
import { releaseGarbage, releaseStartupPages } from "../os/io/mod.ts";
import { invocation, reserveDescriptors, SIGNAL } from "../os/mod.ts";
import { canMark, isAlive, procIsUsable } from "../os/process/mod.ts";
import { answer, type Controls, controlsFor, resumeAnswer } from "./control/mod.ts";
import type { RunKind } from "./current_runs.ts";
import { defineAll, type Definition } from "./definition.ts";
import { Driver } from "./driver.ts";
import { Loader } from "./loader.ts";
import { Logger } from "./logs/mod.ts";
import type { Loop } from "./loop.ts";
import { ManagerNotifier } from "./manager_notifier.ts";
import type { SuperviseOptions } from "./options.ts";
import {
  Cgroups,
  Helpers,
  issuerOf,
  ProcessTracker,
  Recovery,
  SpawnQueue,
} from "./processes/mod.ts";
import { HeldSockets } from "./runs/mod.ts";
import { claimRuntimeFiles } from "./runtime_files.ts";
import { Scheduler } from "./scheduler.ts";
import { requireEnabled } from "./selection.ts";
import type { SignalListeners } from "./signals.ts";
import {
  type Handover,
  type OwnProgram,
  type SavedParts,
  timeAtBoot,
  Upgrader,
} from "./upgrade/mod.ts";

/** Which program a supervisor is, and what it takes over. One that is embedded has neither. */
export interface Lineage {
  readonly own?: OwnProgram;
  readonly handover?: Handover;
  /** The class of scripts' runs, if the handover has any. */
  readonly scriptRun?: RunKind;
}

/** A supervisor that runs. */
export interface Assembly {
  readonly controls: Controls;
  readonly logger: Logger;
  readonly finished: Promise<number>;
  shutDown(why: string, now?: boolean): void;
  reap(): void;
}

type Parts = ReturnType<typeof build>;

/** How long the exit waits for `RC_ON_FAILURE`, whose news matters most if a failure is the cause. */
const ALERT_TIME = { ordinary: 1000, afterFailure: 5000 };

/** How long PID 1 waits for its last clients to end. */
const CLIENT_EXIT_TIME = 2000;

/** Makes a supervisor, and sets it going. */
export function assemble(
  options: SuperviseOptions,
  loop: Loop,
  signals: SignalListeners,
  { own, handover, scriptRun }: Lineage,
): Assembly {
  const resolver = handover ? undefined : Resolver.load(options, "supervised");
  const definitions = handover?.definitions ?? defineAll(resolver!);
  if (!handover) requireEnabled(definitions.map(({ spec }) => spec), options.only ?? []);
  // Each service needs a descriptor for its output.
  reserveDescriptors(definitions.length + 64);
  // A program that embeds a supervisor speaks for itself.
  const parts = build(
    options,
    loop,
    handover,
    own && invocation().environment.get("NOTIFY_SOCKET"),
  );
  const { logger, driver, tracker, controls, helpers, manager, files: { server } } = parts;
  const hurry = Promise.withResolvers<void>();
  const shutDown = (why: string, now = false) => {
    if (now) logger.note(`${why} again: killing everything`);
    else if (!driver.machine.shuttingDown) logger.note(`${why}: stopping everything`);
    driver.send({ type: "shutdown", now });
    if (now) hurry.resolve();
  };
  logger.expect(
    definitions.filter(({ spec }) => spec.position !== "NO").map(({ spec }) => spec.name),
  );
  if (handover) resume(parts, handover, scriptRun);
  else boot(parts, options, resolver!, definitions);
  const upgrader = own && new Upgrader(own, {
    loop,
    helpers,
    manager,
    logger,
    obstacle: () => obstacleToUpgrade(parts),
    save: () => save(parts, options, signals),
    holdSignals: signals.hold,
  });
  const responders = { controls, logger, paths: options, upgrader, shutDown };
  server?.serve((line, client) => answer(line, client, responders));
  if (handover) {
    const upgraded = { from: handover.version, to: own!.version };
    logger.note(`upgraded from ${upgraded.from} to ${upgraded.to}`);
    manager?.ready();
    for (const client of server?.resume(handover.files.server!) ?? []) {
      resumeAnswer(client, responders, upgraded);
    }
  }
  // A child that we inherited may have ended before there was a listener.
  tracker.reap();
  afterStarts(loop, parts.spawnQueue, () => (releaseGarbage(), releaseStartupPages()));
  const looping = loop.run();
  const finished = driver.finished.then(async (status) => {
    await windDown(parts, status, hurry.promise);
    await looping;
    return status;
  });
  return { controls, logger, shutDown, finished, reap: () => tracker.reap() };
}

function build(options: SuperviseOptions, loop: Loop, handover?: Handover, notifySocket?: string) {
  const settingsOf = (name: string) =>
    driver.machine.services.get(name)?.spec.settings ?? DEFAULT_SETTINGS;
  const { logFormat: format = "prefix", logDir: folder, logOnTerminal: onTerminal, only = [] } =
    options;
  const logger = new Logger(loop, { format, folder, onTerminal }, settingsOf);
  const tracker = new ProcessTracker(loop, handover?.tracker);
  const files = claimRuntimeFiles(
    options,
    loop,
    tracker.marks.issuer,
    (text) => logger.note(text),
    handover?.files,
  );
  const spawnQueue = new SpawnQueue(loop, tracker);
  const helpers = new Helpers(loop, tracker, spawnQueue);
  const sockets = new HeldSockets(handover?.sockets);
  const context = { loop, tracker, cgroups: new Cgroups(), spawnQueue, helpers, logger, sockets };
  const driver: Driver = new Driver({ ...context, stateFile: files.stateFile });
  const scheduler = new Scheduler(loop, driver);
  driver.onChange = (names) => scheduler.update(names);
  const manager = notifySocket
    ? new ManagerNotifier(notifySocket, loop, driver.machine, (text) => logger.note(text))
    : undefined;
  if (manager) driver.onQuiet.push(() => manager.update());
  const loader = new Loader({
    paths: options,
    loop,
    logger,
    driver,
    ask: helpers.ask,
    manager,
    only,
  });
  const controls = controlsFor({ loop, driver, loader, logger, scheduler });
  return { ...context, files, driver, scheduler, loader, controls, manager };
}

function boot(
  { loop, logger, files: { stateFile }, cgroups, driver, loader }: Parts,
  { confPath, stubPath }: SuperviseOptions,
  resolver: Resolver,
  definitions: readonly Definition[],
): void {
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
  driver.runs.inherit(recovery);
  logger.note(`supervising ${stubPath} by ${confPath}, as pid ${Deno.pid}`);
  loader.boot(resolver, definitions, recovery.names);
}

function resume(
  { logger, files, driver, loader, scheduler }: Parts,
  handover: Handover,
  scriptRun?: RunKind,
): void {
  const shift = timeAtBoot() - handover.timeAtBoot;
  // What the file names are our own runs, which note themselves again.
  files.stateFile?.forgetPrevious();
  driver.resume(handover.driver, handover.definitions, {
    pipes: logger.restore(handover.logs),
    shift,
    scriptRun,
  });
  loader.resume(handover.loader);
  scheduler.resume(handover.appointments, shift);
}

function save(parts: Parts, options: SuperviseOptions, signals: SignalListeners): SavedParts {
  return {
    options,
    definitions: [...parts.driver.definitions.values()],
    tracker: parts.tracker.save(),
    driver: parts.driver.save(),
    loader: parts.loader.save(),
    logs: parts.logger.save(),
    sockets: parts.sockets.byAddress,
    appointments: parts.scheduler.appointments,
    files: parts.files.save(),
    signals: signals.saved,
  };
}

function obstacleToUpgrade({ driver, loader, controls, files }: Parts): string | undefined {
  if (driver.machine.shuttingDown) throw new Error("the supervisor is shutting down");
  const [name] = driver.runs.busyServices();
  if (name !== undefined) return `${name} is still starting or stopping`;
  if (driver.alerts.busy) return "an RC_ON_FAILURE hook is still running";
  if (files.stateFile?.previous.issuers.length) {
    return "what an earlier supervisor left is still being stopped";
  }
  return loader.busy || controls.isBusy() || files.server?.busy
    ? "another command is still under way"
    : undefined;
}

async function windDown(
  { loop, driver, helpers, tracker, logger, scheduler, files, cgroups }: Parts,
  status: number,
  hurry: Promise<void>,
): Promise<void> {
  await driver.alerts.finish(status === 0 ? ALERT_TIME.ordinary : ALERT_TIME.afterFailure, hurry);
  helpers.cancelAll();
  await endUntraced(loop, tracker, hurry);
  logger.note(`exiting with status ${status}`);
  await logger.finish();
  scheduler.close();
  // The exit of PID 1 kills every process, also an `rc shutdown` that is about to report success.
  const clients = Deno.pid === 1 ? files.server?.clientPids ?? [] : [];
  files.close();
  cgroups.sweep((mark) => issuerOf(mark) === tracker.marks.issuer);
  const deadline = performance.now() + CLIENT_EXIT_TIME;
  while (clients.some(isAlive) && performance.now() < deadline) await loop.sleep(5);
  loop.stop();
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
