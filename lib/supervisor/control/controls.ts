import type { Driver } from "../driver.ts";
import type { Loader } from "../loader.ts";
import type { Logger } from "../logs/mod.ts";
import type { Loop } from "../loop.ts";
import type { Scheduler } from "../scheduler.ts";
import { Operator } from "./operator.ts";
import { Queries } from "./queries.ts";
import { Reloads } from "./reloads.ts";
import { Waiters } from "./waiters.ts";

/** All that a supervisor can be asked or told, over the socket, by a signal or through the API. */
export interface Controls {
  readonly queries: Queries;
  readonly operator: Operator;
  readonly reloads: Reloads;
  /** Whether a rollout is under way, or someone waits for a service. */
  isBusy(): boolean;
}

/** The parts that are controlled. */
export interface Controlled {
  readonly loop: Loop;
  readonly driver: Driver;
  readonly loader: Loader;
  readonly scheduler: Scheduler;
  readonly logger: Logger;
}

/** Makes a supervisor's controls, and has them hear the driver's news. */
export function controlsFor({ loop, driver, loader, scheduler, logger }: Controlled): Controls {
  const waiters = new Waiters(loop, driver.machine);
  const releaseBlocked = loop.batched(() => waiters.releaseBlocked());
  driver.onAnnouncement = (announcement) => waiters.hear(announcement);
  driver.onQuiet.push(() => waiters.any && releaseBlocked());
  const queries = new Queries(driver, scheduler, logger);
  const operator = new Operator({ driver, logger, queries, waiters });
  const reloads = new Reloads({ driver, loader, logger, operator, queries, waiters });
  return { queries, operator, reloads, isBusy: () => reloads.busy || waiters.any };
}
