// One `[program:x]` section. Where it is silent, supervisord's defaults are written out.

import { folderOf, RcError } from "../base/mod.ts";
import { truthOf } from "../conf/mod.ts";
import type { Entry, Section } from "./ini.ts";
import { type Imported, literalOf, newService, type Remark, type Text } from "./model.ts";
import { SHLEX, splitText } from "./shell_words.ts";
import { assignmentWord } from "./spelling.ts";
import { type Expansions, interpolate, parseEnvironment } from "./supervisord_values.ts";

/** The priority of a program or group that gives none. */
export const DEFAULT_PRIORITY = 999;

const OWN_OUTPUT = /^\/(dev\/stdout|(dev|proc\/(self|1))\/fd\/1)$/;
const OWN_ERRORS = /^\/(dev\/stderr|(dev|proc\/(self|1))\/fd\/2)$/;

/** A section's options. It remembers which have been read, so that none is dropped in silence. */
export class Options {
  /** What `%(name)s` stands for, besides `here` and the environment. */
  expansions: Expansions = () => undefined;
  readonly #entries: Map<string, Entry>;
  readonly #used = new Set<string>();

  constructor(readonly section: Section, defaults: readonly Entry[]) {
    this.#entries = new Map([...defaults, ...section.entries].map((entry) => [entry.key, entry]));
  }

  /** An option as it is written. */
  entry(key: string): Entry | undefined {
    this.#used.add(key);
    return this.#entries.get(key);
  }

  /** An option's value. */
  text(key: string): Text | undefined {
    const entry = this.entry(key);
    return entry &&
      interpolate(
        entry,
        (name, width) =>
          name === "here"
            ? [Deno.realPathSync(folderOf(entry.at.file))]
            : this.expansions(name, width),
      );
  }

  /** A value that decides what is written. One that comes from the environment cannot, and is remarked on. */
  literal(key: string, remarks: Remark[]): string | undefined {
    const text = this.text(key), literal = text && literalOf(text);
    if (text && literal === undefined) {
      remarks.push({
        at: this.entry(key)!.at,
        message: "its setting here takes other values than the variable has; the default is used",
      });
    }
    return literal;
  }

  /** `priority`. */
  priority(remarks: Remark[]): number {
    const priority = Number(this.literal("priority", remarks) ?? DEFAULT_PRIORITY);
    return Number.isInteger(priority) ? priority : this.refuse("priority", "a whole number");
  }

  /** A boolean. */
  flag(key: string, remarks: Remark[]): boolean {
    return truthOf(this.literal(key, remarks) ?? "no") ?? this.refuse(key, "true or false");
  }

  /** Throws for a value that supervisord would refuse too. */
  refuse(key: string, wanted: string): never {
    throw new RcError("failure", `${key} has a value that supervisord does not take`, {
      at: this.entry(key)?.at ?? this.section.at,
      fix: `use ${wanted}`,
    });
  }

  /** The variables of `environment`. */
  environment(): [string, Text][] {
    const text = this.text("environment");
    return text ? parseEnvironment(text, this.entry("environment")!) : [];
  }

  /** A remark for each of the section's own options that nothing has read. */
  unused(message: string): Remark[] {
    return this.section.entries.filter(({ key }) => !this.#used.has(key)).map(({ at }) => ({
      at,
      message,
    }));
  }
}

/** Reads a program. `main` is `[supervisord]`. */
export function readProgram(
  options: Options,
  main: Options,
  group: string | undefined,
): { service: Imported; priority: number } {
  const { section } = options;
  const name = section.name.slice("program:".length).trim();
  const service = newService(name, section.at);
  service.description = `The ${name} program.`;
  const names = new Map([["program_name", name], ["group_name", group ?? name]]);
  const numbering = readInstances(options, service, names);
  options.expansions = (key, width) =>
    names.has(key)
      ? [names.get(key)!]
      : key === "host_node_name"
      ? [Deno.hostname()]
      : numbering(key, width);
  const command = splitText(options.text("command") ?? [], SHLEX);
  if (!command?.length) options.refuse("command", "a command whose quotes are closed");
  service.command = command;
  readProcess(options, main, service);
  readRestarts(options, service);
  readStop(options, service);
  readLogs(options, service);
  const priority = options.priority(service.remarks);
  service.remarks.push(...options.unused("rc has nothing like it"));
  return { service, priority };
}

/** Returns the expansions `numprocs` and `process_num`. */
function readInstances(
  options: Options,
  { variables, remarks }: Imported,
  names: Map<string, string>,
): Expansions {
  options.expansions = (key) => names.has(key) ? [names.get(key)!] : undefined;
  const count = options.text("numprocs") ?? ["1"], single = literalOf(count) === "1";
  const first = options.literal("numprocs_start", remarks) ?? "0";
  const naming = options.entry("process_name");
  if (!single) variables.set("RC_INSTANCES", count);
  if (naming && naming.value !== "%(program_name)s") {
    remarks.push({
      at: naming.at,
      message: single
        ? "the service has its section's name"
        : "instances are named NAME.1, NAME.2 and so on",
    });
  }
  const counters = new Set<string>();
  return (key, width) => {
    if (key !== "process_num") return key === "numprocs" ? count : undefined;
    const start = first.padStart(width, "0");
    if (single) return [start];
    const variable = width > 1 ? `PROCESS_NUM_${width}` : "PROCESS_NUM";
    variables.set(variable, start).set("RC_INCREMENT", [...counters.add(variable)].join(" "));
    return [{ variable }];
  };
}

function readProcess(options: Options, main: Options, { variables, remarks }: Imported): void {
  const set = (variable: string, value: Text | string | undefined) =>
    value && variables.set(variable, value);
  // supervisord takes its own folder and umask only when it goes into the background.
  const detaches = main.section.entries.length > 0 &&
    !truthOf(main.entry("nodaemon")?.value ?? "no");
  const [ownFolder, ownUmask] = detaches
    ? [main.text("directory"), main.text("umask") ?? "022"]
    : [];
  const ownUser = main.text("user");
  const user = options.text("user") ?? (literalOf(ownUser ?? []) === "root" ? undefined : ownUser);
  const autostart = options.text("autostart");
  if (autostart && literalOf(autostart) === undefined) set("RC_AUTOSTART", autostart);
  else if (autostart && !options.flag("autostart", remarks)) set("RC_AUTOSTART", "NO");
  set("RC_USER", user);
  set("RC_CHDIR", options.text("directory") ?? ownFolder);
  set("RC_UMASK", options.text("umask") ?? ownUmask);
  const files = Number(main.entry("minfds")?.value);
  if (files > 1024) set("RC_LIMITS", `nofile=${files}:unlimited`);
  const own = new Map(main.environment());
  // There, a program's own variables may refer to these.
  const resolved = options.environment().map(([name, value]): [string, Text] => [
    name,
    value.flatMap((part) => typeof part === "string" ? part : own.get(part.variable) ?? part),
  ]);
  const assigned = new Map([...own, ...resolved]);
  // With another user, supervisord leaves these as its own.
  const kept = user ? ["HOME", "USER", "LOGNAME"].filter((name) => !assigned.has(name)) : [];
  set("RC_ENV", [
    ["*", ...kept].join(" "),
    ...[...assigned].flatMap(([name, value]) => [" ", ...assignmentWord(name, value)]),
  ]);
}

function readRestarts(options: Options, { variables, remarks }: Imported): void {
  const policy = options.literal("autorestart", remarks)?.toLowerCase() ?? "unexpected";
  const always = policy === "unexpected"
    ? undefined
    : truthOf(policy) ?? options.refuse("autorestart", "true, false or unexpected");
  variables.set("RC_RESTART", always === undefined ? "on-failure" : always ? "always" : "never");
  const codes = options.entry("exitcodes");
  if (codes && codes.value !== "0" && always === undefined) {
    remarks.push({ at: codes.at, message: "only status 0 counts as success" });
  }
  const seconds = options.text("startsecs") ?? ["1"],
    retries = options.text("startretries") ?? ["3"];
  // With no time to stay up, no start can fail, and so supervisord never gives up.
  if (literalOf(seconds) === "0") return;
  variables.set("RC_READY", ["uptime:", ...seconds, "s"]);
  const given = options.entry("startretries")?.at, none = literalOf(retries) === "0";
  if (always === false) {
    if (given && !none) {
      remarks.push({
        at: given,
        message: "with RC_RESTART=never, a start that fails is not tried again",
      });
    }
    return;
  }
  variables.set("RC_RETRIES", none ? "1" : retries);
  if (none) {
    remarks.push({
      at: given!,
      message: "RC_RETRIES=0 would not restart it after a crash either, so it is 1",
    });
  }
}

function readStop(options: Options, { variables, remarks }: Imported): void {
  const [signal, seconds] = [options.text("stopsignal"), options.text("stopwaitsecs")];
  variables.set("RC_KILL", options.flag("stopasgroup", remarks) ? "all" : "mixed");
  // rc kills the whole of what is left in any case.
  options.entry("killasgroup");
  if (signal) variables.set("RC_STOP_SIGNAL", signal);
  if (seconds) variables.set("RC_STOP_TIMEOUT", [...seconds, "s"]);
}

function readLogs(options: Options, { variables, remarks }: Imported): void {
  const fileOf = (stream: string, ownStream: RegExp) => {
    const text = options.text(`${stream}_logfile`), path = text && literalOf(text);
    if (!text || /^auto$/i.test(path ?? "") || ownStream.test(path ?? "")) return undefined;
    if (!/^(none|off|syslog|\/dev\/.*|\/proc\/.*|)$/i.test(path ?? "a reference")) return text;
    remarks.push({
      at: options.entry(`${stream}_logfile`)!.at,
      message: "these lines go to rc's own output and to rc logs",
    });
    return undefined;
  };
  const output = fileOf("stdout", OWN_OUTPUT);
  const errorPath = options.entry("stderr_logfile")?.value ?? "";
  const together = OWN_OUTPUT.test(errorPath)
    ? !output
    : output && errorPath === options.entry("stdout_logfile")?.value;
  const merged = options.flag("redirect_stderr", remarks) || together;
  const errors = merged ? undefined : fileOf("stderr", OWN_ERRORS);
  if (!merged) variables.set("RC_STDERR", "separate");
  if (output) variables.set("RC_LOG_FILE", output);
  if (errors) variables.set("RC_STDERR_FILE", errors);
  for (
    const [suffix, variable, usual] of [["maxbytes", "RC_LOG_SIZE", "50MB"], [
      "backups",
      "RC_LOG_KEEP",
      "10",
    ]]
  ) {
    const [ofOutput, ofErrors] = ["stdout", "stderr"].map((stream) =>
      options.text(`${stream}_logfile_${suffix}`)
    );
    const value = (output ? ofOutput : ofErrors) ?? [usual];
    if (output || errors) variables.set(variable, value);
    if (output && errors && ofErrors && literalOf(ofErrors) !== literalOf(value)) {
      remarks.push({
        at: options.entry(`stderr_logfile_${suffix}`)!.at,
        message: `${variable} is for both files`,
      });
    }
  }
}
