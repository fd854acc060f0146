// The pod that runs one service.

import {
  type Draft,
  type FileVariable,
  idOf,
  SETTINGS,
  type Settings,
  type Share,
} from "../launch/mod.ts";
import { prefixOf } from "../words/mod.ts";
import { ContainerEnvironment, escaped } from "./environment.ts";
import { isEnvironmentName } from "./names.ts";
import { type Handler, networkHandler, probesOf, seconds } from "./probes.ts";
import { placeOf, type Report } from "./report.ts";
import { Secrecy } from "./secrecy.ts";

/** A resolved rcscript service, and what is known around it. */
export interface Source {
  readonly draft: Draft;
  /** What its `RC_ENV_FILE` holds. */
  readonly fromFiles: readonly FileVariable[];
  /** For what does not carry over. */
  readonly remarks: Report;
}

/** A pod's `spec`, and the values that it expects in the Secret of its name. */
export interface Pod {
  readonly spec: object;
  readonly secrets: ReadonlyMap<string, string>;
}

/** The pod of a service, whose objects are called `name`. A replica does not know which it is. */
export function podOf(source: Source, name: string, isReplica: boolean): Pod {
  const { draft, fromFiles } = source, { settings } = draft.launch;
  const secrecy = new Secrecy(draft, fromFiles.map(({ name }) => name));
  const hook = (key: "prepare" | "stop" | "ready" | "health") => {
    const command = settings[key];
    if (command?.kind !== "exec" || (settings.oneshot && (key === "ready" || key === "health"))) {
      return;
    }
    return secrecy.hook(SETTINGS[key].variable, command, key === "stop" ? { MAINPID: "1" } : {});
  };
  const words = {
    main: secrecy.command(),
    prepare: hook("prepare"),
    stop: hook("stop"),
    ready: hook("ready"),
    health: hook("health"),
  };
  const environment = environmentOf(source, secrecy, isReplica);
  const handler = (key: "ready" | "health"): Handler | undefined =>
    words[key]
      ? { exec: { command: environment.commandInside(words[key]).map((word) => escaped(word)) } }
      : networkProbe(source, secrecy, key);
  const command = environment.command(words.main);
  const prepare = words.prepare && environment.command(words.prepare);
  const probes = settings.oneshot ? {} : probesOf(settings, handler("ready"), handler("health"));
  // Kubernetes expands nothing in a hook.
  const preStop = words.stop && { exec: { command: environment.commandInside(words.stop) } };
  const container = (containerName: string, command: string[]) => ({
    name: containerName,
    image: settings.image,
    command,
    workingDir: settings.chdir?.startsWith("/") ? settings.chdir : undefined,
    env: environment.entries(name),
    resources: resourcesOf(settings),
  });
  const spec = {
    // Or Kubernetes would add variables of its own, such as REDIS_PORT for a Service called redis.
    enableServiceLinks: false,
    terminationGracePeriodSeconds: seconds(settings.stopTimeout),
    securityContext: securityContextOf(settings),
    initContainers: prepare && [container(name === "prepare" ? "init" : "prepare", prepare)],
    containers: [{
      ...container(name, command),
      ports: containerPorts(settings),
      ...probes,
      lifecycle: preStop && { preStop },
      ...settings.tty ? { stdin: true, tty: true } : {},
    }],
  };
  return { spec, secrets: environment.secrets };
}

function environmentOf(
  { draft, fromFiles, remarks }: Source,
  secrecy: Secrecy,
  isReplica: boolean,
): ContainerEnvironment {
  const { name: service, pool, env, variables } = draft.launch;
  const own = prefixOf(service), prefix = isReplica ? prefixOf(pool!) : own;
  const ofStub = new Map(variables.map((short) => [`${own}_${short}`, short]));
  const environment = new ContainerEnvironment();
  for (const [original, value] of env) {
    const short = ofStub.get(original),
      name = short === undefined ? original : `${prefix}_${short}`;
    if (name === "RCVAR_ARGV0") environment.set(name, prefix, false);
    else if (name === "INSTANCE" && isReplica) continue;
    else if (isEnvironmentName(name)) {
      environment.set(name, value, secrecy.isSecret(original, value));
    } else {
      remarks.add(
        service,
        `${
          JSON.stringify(short ?? name)
        } is left out of the environment, as Kubernetes refuses the name ${JSON.stringify(name)}`,
        fromFiles.findLast((variable) => variable.name === name)?.at ??
          placeOf(draft, short ?? "RC_ENV"),
        "if the program reads it, use ASCII letters, digits and _, with no digit first",
      );
    }
  }
  return environment;
}

function networkProbe(
  { draft, remarks }: Source,
  secrecy: Secrecy,
  key: "ready" | "health",
): Handler | undefined {
  const { launch: { name, settings: { [key]: probe } } } = draft,
    { variable } = SETTINGS[key];
  if (probe?.kind !== "tcp" && probe?.kind !== "http") return undefined;
  if (probe.kind === "tcp" || !secrecy.isSecretPath(variable, probe.path)) {
    return networkHandler(probe);
  }
  remarks.add(
    name,
    `${variable} is left out: its path holds a secret or an env file's value, and an HTTP probe cannot read a Secret`,
    placeOf(draft, variable),
    "use an exec: probe, or a path that needs no secret",
  );
}

/** A user without a group gets the group of that number, where Kubernetes might give it root's. */
function securityContextOf({ user, group }: Settings): object | undefined {
  const [runAsUser, named] = [user, group].map(knownId);
  const runAsGroup = group === undefined ? runAsUser : named;
  return runAsUser === undefined && runAsGroup === undefined
    ? undefined
    : { runAsUser, runAsGroup };
}

/** The number of a user or group, if it is the same in every image, and one that Kubernetes takes. */
export function knownId(text: string | undefined): number | undefined {
  const id = text === "root" ? 0 : idOf(text ?? "");
  return id !== undefined && id < 2 ** 31 ? id : undefined;
}

function containerPorts({ ports }: Settings): object[] | undefined {
  const distinct = new Map(
    ports.map(({ target, protocol }) => [target + protocol, { containerPort: target, protocol }]),
  );
  return ports.length > 0 ? [...distinct.values()] : undefined;
}

function resourcesOf({ cpu, memory }: Settings): object | undefined {
  const amounts = (key: keyof Share) =>
    (cpu?.[key] ?? memory?.[key]) &&
    { cpu: cpu?.[key] && cores(cpu[key]), memory: memory?.[key] && bytes(memory[key]) };
  return (cpu || memory) && { requests: amounts("request"), limits: amounts("limit") };
}

function cores(thousandths: number): string {
  return thousandths % 1000 === 0 ? String(thousandths / 1000) : `${thousandths}m`;
}

/** Kubernetes' M is a million, and its Mi is rc's M. */
function bytes(count: number): string {
  const units = ["", "Ki", "Mi", "Gi", "Ti"];
  const power = units.findLastIndex((_, power) => count % 1024 ** power === 0);
  return `${count / 1024 ** power}${units[power]}`;
}
