import { nearest } from "../base/mod.ts";
import type { Assignment } from "../conf/mod.ts";
import { type Resolver, SETTINGS } from "../launch/mod.ts";
import { tailsOf, variablesRead } from "../launch/variable_use.ts";
import { prefixOf, referencesIn, unexpanded } from "../words/mod.ts";
import type { Findings } from "./findings.ts";
import { firstLineOf } from "./places.ts";
import type { Checked } from "./services.ts";

const SETTING_NAMES = Object.values(SETTINGS).map(({ variable }) => variable);
const SWITCHES = ["ENABLED", "ALIASES", "INHERIT", "AUTOGEN"];
const BUILT_IN = new Set([...SWITCHES, "WRAPPER", ...SETTING_NAMES]);
/** What supervisord, systemd and pm2 call a setting. */
const OTHER_NAMES = new Map(Object.entries({
  AFTER: "RC_REQUIRE",
  AUTORESTART: "RC_RESTART",
  CWD: "RC_CHDIR",
  DEPENDS_ON: "RC_REQUIRE",
  DIRECTORY: "RC_CHDIR",
  ENVIRONMENT: "RC_ENV",
  ENVIRONMENT_FILE: "RC_ENV_FILE",
  KILLMODE: "RC_KILL",
  NUMPROCS: "RC_INSTANCES",
  REPLICAS: "RC_INSTANCES",
  SCALE: "RC_INSTANCES",
  STARTRETRIES: "RC_RETRIES",
  STARTSECS: 'RC_READY="uptime:SECONDS"',
  STDOUT_LOGFILE: "RC_LOG_FILE",
  STOPWAITSECS: "RC_STOP_TIMEOUT",
  WORKDIR: "RC_CHDIR",
  WORKING_DIRECTORY: "RC_CHDIR",
}));
/** Each guess at a service's name looks at all of them, so only so many are made. */
const MOST_GUESSES = 100;

/** Those who read the variables that start with one prefix. */
interface Readers {
  readonly name: string;
  readonly lists: Set<readonly string[]>;
  /** A program that we have not asked, or a script, might read anything. */
  unknown: boolean;
}

/** Warns of variables that nothing reads, or that two services do. Returns those that native services read. */
export function checkVariableNames(
  resolver: Resolver,
  services: readonly Checked[],
  findings: Findings,
): Set<string> {
  const { assignments } = resolver.conf.layers;
  const readers = readersByPrefix(resolver, services, findings);
  const mentioned = variablesRead(resolver, services.map(({ name }) => name));
  const inValues = new Set(
    [...assignments.values()].flatMap((at) => referencesIn(at.value).map(({ name }) => name)),
  );
  for (const { increments } of resolver.conf.instances.values()) {
    for (const name of increments) inValues.add(name);
  }
  const inStubs = new Set(
    services.flatMap(({ launch }) => launch && !launch.script ? launch.variables : []),
  );
  const hasScripts = services.some(({ launch }) => launch?.script);
  const inUse = new Set<string>();
  let guesses = 0;
  const guessService = (prefix: string) =>
    guesses++ < MOST_GUESSES ? nearest(prefix, readers.keys()) : undefined;

  /** An instance's own value may stay while its pool is smaller. */
  const isSpareInstance = ({ name }: Readers, short: string) =>
    resolver.pools.has(name) && /^\d+_/.test(short);

  function checkOwned(at: Assignment, claims: { reader: Readers; short: string }[]): void {
    const { reader, short } = claims.at(-1)!;
    const prefix = at.name.slice(0, -short.length);
    const meant = BUILT_IN.has(`RC_${short}`)
      ? `RC_${short}`
      : OTHER_NAMES.get(short) ?? nearest(short, [...[...reader.lists].flat(), ...BUILT_IN]);
    if (short.startsWith("RC_")) return unknownSetting(at, prefix, short);
    // Lower case is FreeBSD's style, and may be meant for a script that is not here.
    if (!meant && short === short.toLowerCase()) return;
    const fix = meant
      ? `did you mean ${prefix}${meant}?`
      : `remove it, or use \${${short}} in the stub`;
    findings.warn(`${at.name} does nothing: ${reader.name} does not read ${short}`, at, fix);
  }

  function checkUnowned(at: Assignment): void {
    const { name } = at;
    if (name.startsWith("RC_")) return unknownSetting(at, "", name);
    const [, switched, word] = /^(.+)_(enabled?|alias)$/i.exec(name) ?? [];
    if (word?.toUpperCase() === "ALIAS" && readers.has(unexpanded(at.value))) {
      return findings.warn(`${name} does nothing`, at, `did you mean ${switched}_ALIASES?`);
    }
    const near = word && !hasScripts && guessService(switched);
    if (near) return findings.warn(`${name} does nothing`, at, `did you mean ${near}_ENABLED?`);
    if (name === name.toLowerCase() && (hasScripts || name.includes("_"))) return;
    const short = tailsOf(name).slice(1).find((tail) => inStubs.has(tail) || BUILT_IN.has(tail));
    const service = short && guessService(name.slice(0, -short.length - 1));
    const meant = service
      ? `${service}_${short}`
      : nearest(name, [...inStubs, "WRAPPER", ...SETTING_NAMES]);
    if (meant) {
      findings.warn(`${name} does nothing: no service reads it`, at, `did you mean ${meant}?`);
    }
  }

  function unknownSetting(at: Assignment, prefix: string, short: string): void {
    const meant = OTHER_NAMES.get(short.slice("RC_".length)) ?? nearest(short, SETTING_NAMES);
    const fix = meant ? `did you mean ${prefix}${meant}?` : "rc explain lists the settings";
    findings[meant ? "error" : "warn"](`${short} is not a setting`, at, fix);
  }

  for (const at of assignments.values()) {
    const { name } = at;
    if (/^(VALUES|FILTER)_|_(ALIASES|INHERIT|AUTOGEN)$/.test(name)) continue;
    if (prefixOf(name) !== name) {
      findings.warn(
        `${name} does nothing: a prefix has only letters, digits and _`,
        at,
        `write ${prefixOf(name)}`,
      );
      continue;
    }
    const claims = tailsOf(name).slice(1).flatMap((short) => {
      const reader = readers.get(name.slice(0, -short.length - 1));
      return reader ? { reader, short } : [];
    });
    const reading = claims.filter(({ reader, short }) =>
      BUILT_IN.has(short) || inValues.has(short) ||
      [...reader.lists].some((list) => list.includes(short))
    );
    if (reading.length > 1) {
      const uses = reading.map(({ reader, short }) => `${short} of ${reader.name}`).join(" and ");
      findings.warn(
        `${name} is claimed by two services: it is both ${uses}`,
        at,
        "rename one service or the variable",
      );
    }
    if (
      claims.some(({ short, reader }) => short === "NAME" && !reader.unknown) &&
      !mentioned.has(name) && reading.every(({ short }) => short === "NAME")
    ) {
      findings.warn(
        `${name} does nothing: \${NAME} is always the service's own name, though in rc_conf this set it`,
        at,
        "choose another variable",
      );
      continue;
    }
    const readAsGlobal = inStubs.has(name) || inValues.has(name) ||
      (BUILT_IN.has(name) && !SWITCHES.includes(name));
    if (reading.length > 0 || readAsGlobal) inUse.add(name);
    else if (name === "ENABLED") {
      findings.warn("a global ENABLED enables nothing", at, "set SERVICE_ENABLED for each service");
    } else if (
      claims.some(({ reader, short }) => reader.unknown || isSpareInstance(reader, short)) ||
      mentioned.has(name)
    ) continue;
    else if (claims.length > 0) checkOwned(at, claims);
    // A switch for no service is reported as a missing stub.
    else if (!name.endsWith("_ENABLED")) checkUnowned(at);
  }
  checkScriptSwitches(resolver, services, findings);
  return inUse;
}

function readersByPrefix(
  { conf }: Resolver,
  services: readonly Checked[],
  findings: Findings,
): Map<string, Readers> {
  const readers = new Map<string, Readers>();
  const owners = new Map<string, string>();
  for (const { name, stub, launch, resolved } of services) {
    const twin = owners.get(prefixOf(name));
    owners.set(prefixOf(name), name);
    if (twin && stub) {
      const message = `${twin} and ${name} share every variable that starts with ${
        prefixOf(name)
      }_`;
      findings.warn(message, conf.aliases.get(name)?.at ?? firstLineOf(stub), "rename one of them");
    }
    for (const member of conf.chain(name)) {
      const prefix = prefixOf(member);
      if (!readers.has(prefix)) {
        readers.set(prefix, { name: member, lists: new Set(), unknown: false });
      }
      const reader = readers.get(prefix)!;
      if (launch && (stub?.template || (resolved && !launch.script))) {
        reader.lists.add(launch.variables);
      } else reader.unknown = true;
    }
  }
  return readers;
}

/** The mirror image of `web_enable` on a native stub. */
function checkScriptSwitches(
  { conf }: Resolver,
  services: readonly Checked[],
  findings: Findings,
): void {
  for (const { name, launch } of services) {
    const at = conf.layers.assignments.get(`${prefixOf(name)}_ENABLED`);
    const rcvar = launch?.script?.rcvar;
    if (at && rcvar && rcvar !== at.name) {
      findings.warn(
        `${at.name} does nothing: ${name} is an rc.subr script`,
        at,
        `did you mean ${rcvar}?`,
      );
    }
  }
}
