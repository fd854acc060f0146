import type { Probe, Settings } from "../launch/mod.ts";

/** What a probe does, in Kubernetes' terms. */
export type Handler =
  | { exec: { command: string[] } }
  | { tcpSocket: { host?: string; port: number } }
  | { httpGet: { host?: string; port: number; path: string } };

/** What Kubernetes' counts can hold, and so stands for "no limit". */
export const NO_LIMIT = 2 ** 31 - 1;

const OWN_HOST = /^(localhost|127(\.\d+){3}|0\.0\.0\.0|::1?)$/i;

/** Whole seconds, and at least one: 0 means a default or "at once" in most fields. */
export function seconds(milliseconds: number): number {
  return Math.min(NO_LIMIT, Math.max(1, Math.ceil(milliseconds / 1000)));
}

/** A network probe. The kubelet connects from outside, so the service's own host is the pod's address. */
export function networkHandler(probe: Probe & { kind: "tcp" | "http" }): Handler {
  const address = { host: OWN_HOST.test(probe.host) ? undefined : probe.host, port: probe.port };
  return probe.kind === "tcp"
    ? { tcpSocket: address }
    : { httpGet: { ...address, path: probe.path } };
}

/** A container's probes. As under rc, a start has a time limit, and health counts only after it. */
export function probesOf(settings: Settings, ready?: Handler, health?: Handler): object {
  const { readyTimeout, healthInterval, healthRetries } = settings;
  const timeoutSeconds = seconds(settings.probeTimeout);
  const uptime = settings.ready.kind === "uptime"
    ? seconds(settings.ready.milliseconds)
    : undefined;
  return {
    startupProbe: ready && {
      ...ready,
      periodSeconds: 1,
      timeoutSeconds,
      failureThreshold: readyTimeout > 0 ? seconds(readyTimeout) : NO_LIMIT,
    },
    readinessProbe: ready && { ...ready, periodSeconds: seconds(healthInterval), timeoutSeconds },
    livenessProbe: health && {
      ...health,
      initialDelaySeconds: uptime,
      periodSeconds: seconds(healthInterval),
      timeoutSeconds,
      failureThreshold: healthRetries,
    },
  };
}
