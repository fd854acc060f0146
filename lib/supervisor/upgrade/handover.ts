// The state that crosses an upgrade. It is JSON in a file in memory, since it holds secrets.
//
// Every later rc must read every earlier format. Within a format, a field may be added if its
// absence has a meaning; tests/supervisor/handovers holds a sample of each.

import { RcError, toBytes, toText } from "../../base/mod.ts";
import { DEFAULT_SETTINGS, Resolver, type SavedResolver } from "../../launch/mod.ts";
import { close, readAll } from "../../os/mod.ts";
import type { Definition } from "../definition.ts";
import type { SavedDriver } from "../driver.ts";
import type { SavedLoader } from "../loader.ts";
import type { SavedLogs } from "../logs/mod.ts";
import type { SuperviseOptions } from "../options.ts";
import type { SavedTracker } from "../processes/mod.ts";
import type { HeldSocket } from "../runs/mod.ts";
import type { SavedRuntimeFiles } from "../runtime_files.ts";
import type { Appointment } from "../scheduler.ts";
import type { SavedSignals } from "../signals.ts";

/** The version of the format. */
export const HANDOVER_FORMAT = 1;

/** The variable that tells a successor the descriptor of its state. */
export const HANDOVER_VARIABLE = "RC__HANDOVER";

/** What the parts of a supervisor hold. */
export interface SavedParts {
  readonly options: SuperviseOptions;
  readonly definitions: readonly Definition[];
  readonly driver: SavedDriver;
  readonly loader: SavedLoader;
  readonly tracker: SavedTracker;
  readonly logs: SavedLogs;
  readonly sockets: Map<string, HeldSocket>;
  readonly appointments: ReadonlyMap<string, Appointment>;
  readonly files: SavedRuntimeFiles;
  readonly signals: SavedSignals;
}

/** All that a successor gets. */
export interface Handover extends SavedParts {
  /** The predecessor's version. */
  readonly version: string;
  /** The successor's path. */
  readonly path: string;
  /** The supervisor's own, which a launcher may have changed on the way. */
  readonly environment: ReadonlyMap<string, string>;
  /** The predecessor's monotonic time at the moment of its boot clock's zero. */
  readonly timeAtBoot: number;
}

/** The first line has the format and the configurations; the second, the rest, which refers to those. */
export function encodeHandover(handover: Handover): Uint8Array<ArrayBuffer> {
  const resolvers = new Map<Resolver, number>();
  const encode = (_: string, value: unknown) => {
    if (value instanceof Map) return { $map: [...value] };
    if (!(value instanceof Resolver)) return value;
    if (!resolvers.has(value)) resolvers.set(value, resolvers.size);
    return { $resolver: resolvers.get(value) };
  };
  const body = JSON.stringify(handover, encode);
  const head = {
    format: HANDOVER_FORMAT,
    resolvers: [...resolvers.keys()].map((resolver) => resolver.save()),
  };
  return toBytes(`${JSON.stringify(head, encode)}\n${body}\n`);
}

/** Reads a handover and closes its descriptor. Its environment becomes `environment`. Throws if it cannot. */
export function readHandover(fd: number, environment: Map<string, string>): Handover {
  const [headText, bodyText] = toText(readAll(fd)).split("\n");
  close(fd);
  const format = /^\{"format":(\d+)/.exec(headText)?.[1];
  if (Number(format) !== HANDOVER_FORMAT) {
    throw new RcError(
      "failure",
      format
        ? `it is too old: it reads state format ${HANDOVER_FORMAT}, not ${format}`
        : "that is no supervisor's state",
    );
  }
  const saved: SavedResolver[] =
    JSON.parse(headText, (_, value) => value?.$map ? new Map(value.$map) : value).resolvers;
  const resolvers: Resolver[] = [];
  return JSON.parse(bodyText, (key, value) => {
    if (key === "environment") {
      // It comes before any resolver, which reads it.
      environment.clear();
      for (const [name, text] of value.$map) environment.set(name, text);
    }
    if (value?.$map) return new Map(value.$map);
    if (value?.$resolver !== undefined) {
      return resolvers[value.$resolver] ??= Resolver.restore(saved[value.$resolver]);
    }
    // A setting that the predecessor did not know has its default.
    return key === "settings" ? { ...DEFAULT_SETTINGS, ...value } : value;
  });
}

/** The descriptors that must stay open through the exec. */
export function descriptorsOf({ driver, logs, sockets, files, signals }: SavedParts): number[] {
  return [
    ...logs.pipes.map(({ fd }) => fd),
    ...driver.runs.flatMap((
      { output, notify },
    ) => [...output.terminals, ...notify ? [notify.fd] : []]),
    ...sockets.values().map(({ fd }) => fd),
    ...files.locks,
    ...files.server ? [files.server.listener, ...files.server.clients.map(({ fd }) => fd)] : [],
    ...signals.eventFd === undefined ? [] : [signals.eventFd],
  ];
}
