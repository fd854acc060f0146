// The objects that run one pod: a Deployment, Job or CronJob, with its Service and Secret.

import { attempt, RcError, sha256, toBytes, toLatin1 } from "../base/mod.ts";
import type { Launch, Port } from "../launch/mod.ts";
import { cronExpression, zoneName } from "./cron.ts";
import { podOf, type Source } from "./pod.ts";
import { NO_LIMIT, seconds } from "./probes.ts";
import { placeOf } from "./report.ts";

/** A Kubernetes object. A field that is `undefined` is not written. */
export interface Manifest {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: {
    readonly name: string;
    readonly namespace?: string;
    readonly labels: object;
  };
  readonly [field: string]: unknown;
}

/** What a workload is called, and for how many instances it stands. */
export interface Naming {
  readonly name: string;
  readonly namespace?: string;
  /** Absent for a service that is itself, and not one of several alike. */
  readonly replicas?: number;
}

const LARGEST_SECRET = 1024 * 1024;

/** The kind of workload that runs a service. A `MANUAL` one runs once for each request. */
export function kindOf({ settings, position }: Launch): "Deployment" | "Job" | "CronJob" {
  if (settings.schedule) return "CronJob";
  return settings.oneshot || position === "MANUAL" ? "Job" : "Deployment";
}

/** A service's objects, each before those that need it. Throws if it can have none. */
export async function manifestsOf(source: Source, naming: Naming): Promise<Manifest[]> {
  const { name, namespace, replicas } = naming, { launch } = source.draft;
  const { spec, secrets } = podOf(source, name, replicas !== undefined);
  if (toBytes([...secrets.values()].join("")).length > LARGEST_SECRET) {
    throw new RcError("failure", "its secret values are over a Secret's limit of 1 MiB", {
      at: placeOf(source.draft, "RC_ENV_FILE"),
      fix: "pass large data in a volume",
    });
  }
  const selector = { "app.kubernetes.io/name": name };
  const labels = { ...selector, "app.kubernetes.io/managed-by": "rc" };
  const object = (apiVersion: string, kind: string, rest: object): Manifest => ({
    apiVersion,
    kind,
    metadata: { name, namespace, labels },
    ...rest,
  });
  const data = [...secrets].sort(([a], [b]) => a < b ? -1 : 1)
    .map(([key, value]): [string, string] => [key, btoa(toLatin1(toBytes(value)))]);
  // A changed Secret restarts nothing, but a changed template does.
  const annotations = data.length > 0
    ? { "rc/secret-sha256": await sha256(toBytes(JSON.stringify([name, data]))) }
    : undefined;
  const template = { metadata: { labels, annotations }, spec };
  const ports = servicePorts(source), kind = kindOf(launch);
  return [
    ...data.length > 0
      ? [object("v1", "Secret", { type: "Opaque", data: Object.fromEntries(data) })]
      : [],
    ...ports.length > 0 ? [object("v1", "Service", { spec: { selector, ports } })] : [],
    kind === "Deployment"
      ? object("apps/v1", kind, { spec: deploymentSpec(launch, selector, template, replicas) })
      : object("batch/v1", kind, { spec: batchSpec(source, template, replicas) }),
  ];
}

interface Template {
  readonly metadata: object;
  readonly spec: object;
}

function deploymentSpec(
  { settings: { autostart, ready } }: Launch,
  matchLabels: object,
  template: Template,
  replicas = 1,
): object {
  return {
    replicas: autostart ? replicas : 0,
    minReadySeconds: ready.kind === "uptime" ? seconds(ready.milliseconds) : undefined,
    // It must exceed the time that a pod is watched; the default is ten minutes.
    progressDeadlineSeconds: ready.kind === "uptime" && ready.milliseconds > 300_000
      ? seconds(ready.milliseconds + 600_000)
      : undefined,
    selector: { matchLabels },
    template,
  };
}

function batchSpec({ draft }: Source, template: Template, replicas = 1): object {
  const { position, settings } = draft.launch, { schedule, retries, readyTimeout } = settings;
  const suspend = position === "MANUAL" || !settings.autostart || undefined;
  const backoffLimit = position === "MANUAL" || settings.restart === "never"
    ? 0
    : retries ?? (schedule ? 0 : NO_LIMIT);
  const deadline = settings.oneshot && readyTimeout > 0 ? seconds(readyTimeout) : undefined;
  const job = {
    ...replicas > 1 ? { parallelism: replicas, completions: replicas } : {},
    backoffLimit,
    // rc's limit is for one attempt. A Job's is for all of them, and a pod's for one.
    activeDeadlineSeconds: backoffLimit === 0 ? deadline : undefined,
    template: {
      ...template,
      spec: {
        // With Never, each attempt leaves a pod behind.
        restartPolicy: backoffLimit === NO_LIMIT ? "OnFailure" : "Never",
        activeDeadlineSeconds: backoffLimit === 0 ? undefined : deadline,
        ...template.spec,
      },
    },
  };
  if (!schedule) return { suspend, ...job };
  const times = attempt(() => ({
    schedule: cronExpression(schedule),
    timeZone: schedule.zone && zoneName(schedule.zone),
  }));
  if (times instanceof RcError) throw times.as("failure", placeOf(draft, "RC_SCHEDULE"));
  return {
    ...times,
    concurrencyPolicy: "Forbid",
    suspend,
    jobTemplate: { spec: job },
  };
}

function servicePorts({ draft }: Source): object[] {
  const nameOf = ({ protocol, port }: Port) => `${protocol.toLowerCase()}-${port}`;
  return [...Map.groupBy(draft.launch.settings.ports, nameOf)].map(([name, same]) => {
    const [{ port, target, protocol }] = same;
    if (same.every((other) => other.target === target)) {
      return { name, port, targetPort: target, protocol };
    }
    throw new RcError("failure", `RC_PORTS gives port ${port} two targets`, {
      at: placeOf(draft, "RC_PORTS"),
      fix: "keep one",
    });
  });
}
