import { attempt, RcError, showValue } from "../base/mod.ts";
import type { Scope } from "../conf/mod.ts";
import { referencesIn, unexpanded } from "../words/mod.ts";
import { referencesBehind } from "./passing.ts";
import { type Form, FORMS } from "./forms.ts";

/** One row of {@link SETTINGS}. */
export interface Setting<T = unknown, Fallback extends string | undefined = string | undefined> {
  readonly variable: string;
  readonly form: Form<T>;
  readonly fallback: Fallback;
  /** Whether a running service must restart for a change to take effect. */
  readonly restarts: boolean;
}

function setting<T, Fallback extends string | undefined>(
  variable: string,
  form: Form<T>,
  fallback: Fallback,
  change: "live" | "restarts",
): Setting<T, Fallback> {
  return { variable, form, fallback, restarts: change === "restarts" };
}

const { duration, integer, oneOf, text } = FORMS;

/** Every `RC_` setting. Parsing, errors and `explain` read this, and a test holds the docs to it. */
export const SETTINGS = {
  instances: setting("RC_INSTANCES", integer(0, 10_000), undefined, "live"),
  increment: setting("RC_INCREMENT", FORMS.variableNames, "", "live"),
  autostart: setting("RC_AUTOSTART", FORMS.yesNo, "YES", "live"),
  require: setting("RC_REQUIRE", FORMS.names, "", "live"),
  ready: setting("RC_READY", FORMS.readiness, "started", "restarts"),
  readyTimeout: setting("RC_READY_TIMEOUT", duration(0), "60s", "live"),
  health: setting("RC_HEALTH", FORMS.probe, undefined, "live"),
  healthInterval: setting("RC_HEALTH_INTERVAL", duration(1), "10s", "live"),
  healthRetries: setting("RC_HEALTH_RETRIES", integer(1, 1000), "3", "live"),
  probeTimeout: setting("RC_PROBE_TIMEOUT", duration(1), "3s", "live"),
  stubTimeout: setting("RC_STUB_TIMEOUT", duration(1), "5s", "live"),
  hookTimeout: setting("RC_HOOK_TIMEOUT", duration(1), "30s", "live"),
  prepare: setting("RC_PREPARE", FORMS.command, undefined, "live"),
  pidfile: setting("RC_PIDFILE", text("a file"), undefined, "restarts"),
  oneshot: setting("RC_ONESHOT", FORMS.yesNo, "NO", "restarts"),
  schedule: setting("RC_SCHEDULE", FORMS.schedule, undefined, "live"),
  restart: setting("RC_RESTART", oneOf("always", "on-failure", "never"), "always", "live"),
  retries: setting("RC_RETRIES", integer(0, 1_000_000), undefined, "live"),
  onFailure: setting("RC_ON_FAILURE", FORMS.command, undefined, "live"),
  backoffMin: setting("RC_BACKOFF_MIN", duration(1), "100ms", "live"),
  backoffMax: setting("RC_BACKOFF_MAX", duration(1), "30s", "live"),
  critical: setting("RC_CRITICAL", FORMS.yesNo, "NO", "live"),
  reload: setting("RC_RELOAD", FORMS.reload, undefined, "live"),
  stop: setting("RC_STOP", FORMS.command, undefined, "live"),
  stopSignal: setting("RC_STOP_SIGNAL", FORMS.signal, "TERM", "live"),
  stopTimeout: setting("RC_STOP_TIMEOUT", duration(0), "10s", "live"),
  kill: setting("RC_KILL", oneOf("all", "mixed", "main"), "all", "restarts"),
  user: setting("RC_USER", text("a user's name or number"), undefined, "restarts"),
  group: setting("RC_GROUP", text("a group's name or number"), undefined, "restarts"),
  chdir: setting("RC_CHDIR", text("a folder"), undefined, "restarts"),
  umask: setting("RC_UMASK", FORMS.umask, undefined, "restarts"),
  nice: setting("RC_NICE", integer(-20, 19), undefined, "restarts"),
  limits: setting("RC_LIMITS", FORMS.limits, "", "restarts"),
  env: setting("RC_ENV", FORMS.variables, "", "restarts"),
  envFile: setting("RC_ENV_FILE", text("files, separated by colons"), undefined, "restarts"),
  listen: setting("RC_LISTEN", FORMS.listeners, "", "restarts"),
  tty: setting("RC_TTY", FORMS.yesNo, "NO", "restarts"),
  stderr: setting("RC_STDERR", oneOf("merged", "separate"), "merged", "restarts"),
  logFile: setting("RC_LOG_FILE", text("a file"), undefined, "live"),
  stderrFile: setting("RC_STDERR_FILE", text("a file"), undefined, "live"),
  logSize: setting("RC_LOG_SIZE", FORMS.size, "10M", "live"),
  logKeep: setting("RC_LOG_KEEP", integer(0, 1000), "5", "live"),
  image: setting("RC_IMAGE", FORMS.image, undefined, "live"),
  ports: setting("RC_PORTS", FORMS.ports, "", "live"),
  cpu: setting("RC_CPU", FORMS.cpu, undefined, "live"),
  memory: setting("RC_MEMORY", FORMS.memory, undefined, "live"),
};

/** The name of a setting in {@link Settings}. */
export type SettingKey = keyof typeof SETTINGS;

/** A service's settings, parsed. Durations are in milliseconds and sizes in bytes. */
export type Settings = {
  readonly [Key in SettingKey]: (typeof SETTINGS)[Key] extends Setting<infer T, infer Fallback>
    ? Fallback extends string ? T : T | undefined
    : never;
};

/** Every key of {@link SETTINGS}. */
export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

/** The settings of a service that sets none. */
export const DEFAULT_SETTINGS = Object.fromEntries(SETTING_KEYS.map((key) => {
  const { form, fallback }: Setting = SETTINGS[key];
  return [key, fallback === undefined ? undefined : form.parse(fallback)];
})) as Settings;

/** The settings that any of `variables` could set, for any service. The others need no look-up. */
export function settingsAmong(variables: Iterable<string>): SettingKey[] {
  const tails = new Set<string>();
  for (const name of variables) {
    const at = name.lastIndexOf("RC_");
    if (at >= 0) tails.add(name.slice(at));
  }
  return SETTING_KEYS.filter((key) => tails.has(SETTINGS[key].variable));
}

/** A setting as it was written, if it is set. Messages show this, as references may bring secrets. */
export function asWritten(scope: Scope, variable: string): string | undefined {
  const winner = scope.winner(variable);
  return (winner?.assignment ? unexpanded(winner.assignment.value) : winner?.text)?.trim();
}

/** `base` with the settings `keys` read from `scope`. An empty or bad value keeps the default. */
export function readSettings(
  scope: Scope,
  keys: readonly SettingKey[],
  base: Settings,
  problems: RcError[],
): Settings {
  let found: Partial<Record<SettingKey, unknown>> | undefined;
  for (const key of keys) {
    const { variable, form }: Setting = SETTINGS[key];
    const winner = scope.winner(variable);
    if (!winner) continue;
    const value = attempt(() => {
      const text = scope.get(variable)!.trim();
      const splits = key === "env" || text.startsWith("exec:");
      const parsed = text === ""
        ? undefined
        : form.parse(splits ? scope.getForSplitting(variable)!.trim() : text);
      const written = asWritten(scope, variable)!;
      if (parsed instanceof Object && "argv" in parsed) {
        const values = referencesBehind(scope, variable).map(({ name }) =>
          attempt(() => scope.get(name))
        );
        return {
          ...parsed,
          text: written,
          expansions: values.filter((value) => typeof value === "string"),
        };
      }
      if (parsed instanceof Object && "text" in parsed) return { ...parsed, text: written };
      if (text === "" || parsed !== undefined) return parsed;
      throw new RcError("unbound", `${winner.name} is ${showValue(written)}`, {
        kind: referencesIn(winner.assignment?.value ?? []).length > 0
          ? "bad-expansion"
          : "bad-setting",
        fix: `use ${form.accepts}`,
      });
    });
    if (value instanceof RcError) problems.push(value.as("unbound", winner.assignment));
    else if (value !== undefined) (found ??= {})[key] = value;
  }
  if (!found) return base;
  if (found.schedule) found.oneshot = true;
  // A migration may take as long as it needs, unless it is given a limit.
  if (found.oneshot) found.readyTimeout ??= 0;
  const settings = { ...base, ...found } as Settings;
  if (settings.backoffMin <= settings.backoffMax) return settings;
  if (found.backoffMin && found.backoffMax) {
    const at = scope.winner("RC_BACKOFF_MIN")?.assignment;
    problems.push(
      new RcError("unbound", "RC_BACKOFF_MIN is above RC_BACKOFF_MAX", { at, fix: "swap them" }),
    );
  }
  // The one that was left at its default gives way.
  const chosen = found.backoffMin ? settings.backoffMin : settings.backoffMax;
  return { ...settings, backoffMin: chosen, backoffMax: chosen };
}
