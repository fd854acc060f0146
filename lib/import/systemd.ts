// systemd's service units. Where one is silent, the system manager's defaults are written out.

import { LIMIT_NAMES } from "../launch/mod.ts";
import { RcError } from "../base/mod.ts";
import { type TextFile, truthOf } from "../conf/mod.ts";
import type { Entry } from "./ini.ts";
import { type Import, type Imported, newService, serviceName } from "./model.ts";
import { inSequence, splitLater } from "./spelling.ts";
import { readEnvironment } from "./systemd_environment.ts";
import { Unit } from "./systemd_unit.ts";
import { type CommandLine, commandsOf, secondsOf } from "./systemd_values.ts";

/** Reads units. `existing` are the services that there are already, which the units may depend on. */
export function readUnits(files: readonly TextFile[], existing: readonly string[]): Import {
  const units = files.map((file) => new Unit(file));
  const known = new Set([...existing, ...units.map(({ name }) => serviceName(name))]);
  const services = units.map((unit, index) => {
    const service = newService(unit.name, { file: files[index].path });
    const description = unit.last("Description");
    if (description) service.description = description.value.replaceAll("%%", "%");
    if (unit.name.endsWith("@")) {
      service.variables.set("ENABLED", "NO");
      service.remarks.push({
        at: service.at,
        message:
          "this is a template: enable it with RC_INSTANCES, or make aliases that set INSTANCE",
      });
    }
    const type = readType(unit, service);
    readCommands(unit, service);
    readOrder(unit, service, known);
    readProcess(unit, service);
    readEnvironment(unit, service);
    readRestarts(unit, service, type);
    readStop(unit, service);
    readLogs(unit, service);
    // rc starts what is enabled.
    unit.all("WantedBy");
    service.remarks.push(...unit.unused());
    return service;
  });
  return { services, remarks: [] };
}

function readType(unit: Unit, { variables, remarks }: Imported): string {
  const entry = unit.last("Type"), type = entry?.value ?? "simple";
  const pidfile = unit.last("PIDFile");
  if (type === "oneshot") {
    variables.set("RC_ONESHOT", "YES");
    // A one-shot that is done stays so.
    unit.all("RemainAfterExit");
  } else if (type.startsWith("notify")) {
    variables.set("RC_READY", "notify");
    unit.all("NotifyAccess");
  } else if (type === "forking" && !pidfile) {
    remarks.push({
      at: entry!.at,
      message: "rc guesses no main process: set RC_PIDFILE, or keep the program in the foreground",
    });
  } else if (!/^(simple|exec|idle|forking)$/.test(type)) {
    remarks.push({ at: entry!.at, message: "it counts as ready once it runs" });
  }
  if (type === "notify-reload") {
    variables.set("RC_RELOAD", unit.last("ReloadSignal")?.value ?? "HUP");
  }
  if (pidfile) {
    variables.set("RC_PIDFILE", unit.text(pidfile, pidfile.value.replace(/^(?![/%])/, "/run/")));
  }
  return type;
}

function readCommands(unit: Unit, service: Imported): void {
  const { variables, remarks } = service;
  const commands = (key: string): CommandLine[] =>
    unit.all(key).flatMap((entry) => {
      const lines = commandsOf(entry, unit.specifiers),
        prefixes = lines.map(({ prefixes }) => prefixes).join("");
      if (prefixes.includes("@")) {
        remarks.push({ at: entry.at, message: "the program gets its own path as its name" });
      }
      if (/[+!]/.test(prefixes)) {
        remarks.push({
          at: entry.at,
          message: "this runs as the service's user, not with full privileges",
        });
      }
      if (prefixes.includes("|")) {
        remarks.push({ at: entry.at, message: "this runs with no shell" });
      }
      return lines;
    });
  const start = commands("ExecStart");
  if (start.length === 0) {
    throw new RcError("failure", "the unit has no ExecStart", { at: service.at, fix: "add one" });
  }
  const lone = start.length === 1 && !variables.has("RC_ONESHOT");
  if (lone && start[0].mayFail) {
    remarks.push({
      at: unit.last("ExecStart")!.at,
      message: "a failure of this command counts as one",
    });
  }
  service.command = lone ? start[0].words : inSequence(start);
  for (
    const [key, variable] of [["ExecStartPre", "RC_PREPARE"], ["ExecReload", "RC_RELOAD"], [
      "ExecStop",
      "RC_STOP",
    ]]
  ) {
    const lines = commands(key);
    if (lines.length === 0) continue;
    const signal = lines.length === 1 && key === "ExecReload" ? signalSentBy(lines[0]) : undefined;
    variables.set(variable, signal ?? ["exec:", ...splitLater(inSequence(lines))]);
    if (key === "ExecStop" && variables.has("RC_ONESHOT")) {
      remarks.push({
        at: unit.last(key)!.at,
        message: "RC_STOP does not run for a one-shot that is done",
      });
    }
  }
}

/** The signal of `kill -HUP $MAINPID`. */
function signalSentBy({ words }: CommandLine): string | undefined {
  const line = words.map((word) =>
    word.map((part) => typeof part === "string" ? part : `$${part.variable}`).join("")
  ).join(" ");
  return /^(?:\S*\/)?kill (?:-s |-)(\w+) \$MAINPID$/.exec(line)?.[1];
}

function readOrder(
  unit: Unit,
  { headers, variables, remarks }: Imported,
  known: ReadonlySet<string>,
): void {
  const among = (key: string) =>
    unit.all(key).flatMap(({ value, at }) => {
      const units = value.split(/\s+/);
      const isOurs = (name: string) =>
        name.endsWith(".service") && known.has(serviceName(name.slice(0, -".service".length)));
      const others = units.filter((name) => !isOurs(name));
      if (others.length > 0) remarks.push({ at, message: `rc does not run ${others.join(", ")}` });
      return units.filter(isOurs).map((name) => serviceName(name.slice(0, -".service".length)));
    });
  const required = new Set(["Requires", "Requisite", "BindsTo"].flatMap(among));
  const after = among("After").filter((name) => !required.has(name)), before = among("Before");
  // Every imported service starts anyway.
  among("Wants");
  if (required.size > 0) variables.set("RC_REQUIRE", [...required].join(" "));
  if (after.length > 0) headers.push(["REQUIRE", after.join(" ")]);
  if (before.length > 0) headers.push(["BEFORE", before.join(" ")]);
}

function readProcess(unit: Unit, { variables, remarks }: Imported): void {
  const dynamic = unit.last("DynamicUser");
  if (dynamic && truthOf(dynamic.value)) {
    variables.set("RC_USER", "nobody");
    remarks.push({
      at: dynamic.at,
      message:
        "rc makes no users and has no sandbox: it runs as User=, or else as nobody, WITHOUT this protection",
    });
  }
  for (const [key, variable] of [["User", "RC_USER"], ["Group", "RC_GROUP"], ["Nice", "RC_NICE"]]) {
    const entry = unit.last(key);
    if (entry) variables.set(variable, unit.text(entry));
  }
  const folder = unit.last("WorkingDirectory"), path = folder?.value.replace(/^-/, "");
  if (folder && path !== folder.value) {
    remarks.push({ at: folder.at, message: "the folder must exist" });
  }
  variables.set(
    "RC_CHDIR",
    !folder ? "/" : path === "~" ? [{ variable: "HOME" }] : unit.text(folder, path),
  );
  variables.set("RC_UMASK", unit.last("UMask")?.value ?? "022");
  const limits = LIMIT_NAMES.flatMap((name) => {
    const entry = unit.last(`Limit${name.toUpperCase()}`);
    return entry
      ? `${name}=${
        entry.value.split(":").map((value) => limitOf(name, { ...entry, value })).join(":")
      }`
      : [];
  });
  if (limits.length > 0) variables.set("RC_LIMITS", limits.join(" "));
}

function limitOf(resource: string, entry: Entry): string {
  const { value } = entry;
  if (value === "infinity") return "unlimited";
  if (resource === "nice" && /^[-+]/.test(value)) return String(20 - Number(value));
  return (resource === "cpu" || resource === "rttime") && /[a-z]/.test(value)
    ? `${secondsOf(entry)}s`
    : value;
}

function readRestarts(unit: Unit, { variables, remarks }: Imported, type: string): void {
  const entry = unit.last("Restart"), policy = entry?.value ?? "no";
  const restart = policy === "no"
    ? "never"
    : /^(always|on-success)$/.test(policy)
    ? "always"
    : "on-failure";
  variables.set("RC_RESTART", restart);
  if (!/^(no|always|on-failure)$/.test(policy)) {
    remarks.push({ at: entry!.at, message: `the nearest is RC_RESTART=${restart}` });
  }
  const [pause, burst] = [unit.last("RestartSec"), unit.last("StartLimitBurst")];
  const interval = unit.last("StartLimitIntervalSec", "StartLimitInterval");
  const delay = pause ? secondsOf(pause) : 0.1, starts = Number(burst?.value ?? 5);
  if (restart !== "never" && pause && delay > 0) {
    variables.set("RC_BACKOFF_MIN", durationOf(delay)).set("RC_BACKOFF_MAX", durationOf(delay));
  }
  // systemd gives up only if that many starts fit into the interval.
  if (restart !== "never" && starts > 0 && delay * starts < (interval ? secondsOf(interval) : 10)) {
    variables.set("RC_RETRIES", String(Math.max(1, starts - 1)));
  }
  const limit = unit.last("TimeoutStartSec", "TimeoutSec");
  if (limit || /^(notify|forking)/.test(type)) {
    const seconds = limit ? secondsOf(limit) : 90;
    variables.set("RC_READY_TIMEOUT", seconds === Infinity ? "0" : durationOf(seconds));
  }
}

function readStop(unit: Unit, { variables, remarks }: Imported): void {
  const [mode, signal, limit] = [
    unit.last("KillMode"),
    unit.last("KillSignal"),
    unit.last("TimeoutStopSec", "TimeoutSec"),
  ];
  variables.set(
    "RC_KILL",
    mode?.value === "mixed" ? "mixed" : /^(process|none)$/.test(mode?.value ?? "") ? "main" : "all",
  );
  if (mode?.value === "none") {
    remarks.push({ at: mode.at, message: "the main process is signalled all the same" });
  }
  if (signal) variables.set("RC_STOP_SIGNAL", signal.value);
  const seconds = limit ? secondsOf(limit) : 90;
  // For systemd, 0 is no limit too.
  variables.set(
    "RC_STOP_TIMEOUT",
    seconds === Infinity || seconds === 0 ? "3650d" : durationOf(seconds),
  );
}

function readLogs(unit: Unit, { variables, remarks }: Imported): void {
  for (
    const [key, variable] of [["StandardOutput", "RC_LOG_FILE"], [
      "StandardError",
      "RC_STDERR_FILE",
    ]]
  ) {
    const entry = unit.last(key);
    if (!entry || /^(journal|syslog|inherit)(\+console)?$/.test(entry.value)) continue;
    const path = /^(?:append|file|truncate):(.+)/.exec(entry.value)?.[1];
    if (path === undefined) {
      remarks.push({ at: entry.at, message: "these lines go to rc's own output and to rc logs" });
    } else variables.set(variable, unit.text(entry, path)).set("RC_LOG_SIZE", "0");
  }
  if (variables.has("RC_STDERR_FILE")) variables.set("RC_STDERR", "separate");
}

function durationOf(seconds: number): string {
  return seconds > 0 && seconds < 1
    ? `${Math.ceil(seconds * 1000)}ms`
    : `${Math.round(seconds * 1000) / 1000}s`;
}
