import { parseDuration } from "../base/mod.ts";
import { truthOf } from "../conf/mod.ts";
import { type Limit, RESOURCES, signalNumber } from "../os/mod.ts";
import { isVariableName, splitWords } from "../words/mod.ts";
import { parseSchedule } from "./schedule.ts";

/** A way to write a setting. `parse` returns nothing for text that does not fit `accepts`. */
export interface Form<T> {
  readonly accepts: string;
  parse(text: string): T | undefined;
}

/** A value that messages name. `text` is how it was written, with its references unexpanded. */
export interface Written {
  readonly text: string;
}

/** `exec:COMMAND`. */
export interface Command extends Written {
  readonly kind: "exec";
  readonly argv: string[];
  /** The values that its references brought, which messages must not show. */
  readonly expansions?: readonly string[];
}

/** A test of whether a service works. */
export type Probe =
  | Command
  | Written & { readonly kind: "tcp"; readonly host: string; readonly port: number }
  | Written & {
    readonly kind: "http";
    readonly host: string;
    readonly port: number;
    readonly path: string;
  };

/** When a service counts as ready. */
export type Readiness =
  | Probe
  | Written & { readonly kind: "started" | "notify" }
  | Written & { readonly kind: "uptime"; readonly milliseconds: number };

/** One socket of `RC_LISTEN`. `name` is its part of `LISTEN_FDNAMES`, if it has its own. */
export type Listener =
  & { readonly name?: string }
  & ({ readonly host: string; readonly port: number } | { readonly path: string });

/** How a service is made to read its own files again. */
export type Reload = Command | { readonly kind: "signal"; readonly signal: number };

/** One word of `RC_PORTS`: the port that clients use, and the program's own. */
export interface Port {
  readonly port: number;
  readonly target: number;
  readonly protocol: "TCP" | "UDP" | "SCTP";
}

/** How much of something a container is promised, and the most that it may use. */
export interface Share {
  readonly request: number;
  readonly limit?: number;
}

function duration(least: number): Form<number> {
  return {
    accepts: `a duration${least > 0 ? " above 0" : ""}, such as 500ms, 10s or 2m`,
    parse(text) {
      const value = parseDuration(text);
      return value !== undefined && value >= least ? value : undefined;
    },
  };
}

function parseSize(text: string): number | undefined {
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?(?:([KMGT])(?:i?B)?|B)?$/i.exec(text) ?? [];
  const size = Math.floor(Number(count) * 1024 ** " KMGT".indexOf(unit?.toUpperCase() ?? " "));
  return Number.isSafeInteger(size) ? size : undefined;
}

function integer(least: number, most: number): Form<number> {
  return {
    accepts: `a whole number from ${least} to ${most}`,
    parse: (text) => /^[-+]?\d+$/.test(text) && +text >= least && +text <= most ? +text : undefined,
  };
}

function oneOf<const T extends string>(...choices: T[]): Form<T> {
  return {
    accepts: `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`,
    parse: (text) => choices.find((choice) => choice === text.toLowerCase()),
  };
}

function parseAddress(
  text: string,
  defaultPort?: number,
): { host: string; port: number } | undefined {
  const [, bracketed, plain, digits] = /^(?:\[([\w:.%]+)\]|([\w.-]+))(?::(\d+))?$/.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits ?? defaultPort)];
  return host && port >= 1 && port <= 65535 ? { host, port } : undefined;
}

function parseListener(text: string): Listener | undefined {
  const [, name, kind, rest] = /^(?:([\w.-]+)=)?(tcp|unix):(.+)$/s.exec(text) ?? [];
  if (kind === "unix") return { name, path: rest };
  const address = kind &&
    parseAddress(rest.replace(/^localhost:/, "127.0.0.1:").replace(/^:?(?=\d+$)/, "0.0.0.0:"));
  const isNumeric = address &&
    /^(((25[0-5]|(2[0-4]|1\d|[1-9]?)\d)(\.(?!$)|$)){4}|[\da-f.]*:[\da-f:.]+)$/i.test(address.host);
  return isNumeric ? { name, ...address } : undefined;
}

function parseCommand(text: string): Command | undefined {
  const argv = text.startsWith("exec:") ? splitWords(text.slice(5), "the command") : [];
  return argv[0] ? { kind: "exec", argv, text } : undefined;
}

function parseReload(text: string): Reload | undefined {
  const signal = signalNumber(text);
  return signal === undefined ? parseCommand(text) : { kind: "signal", signal };
}

function parseReadiness(text: string): Readiness | undefined {
  if (text === "started" || text === "notify") return { kind: text, text };
  if (!text.startsWith("uptime:")) return parseProbe(text);
  const milliseconds = parseDuration(text.slice("uptime:".length));
  return milliseconds === undefined ? undefined : { kind: "uptime", milliseconds, text };
}

function parseProbe(text: string): Probe | undefined {
  if (text.startsWith("exec:")) return parseCommand(text);
  if (text.startsWith("tcp:")) {
    const address = parseAddress(text.slice(4));
    return address && { kind: "tcp", ...address, text };
  }
  const [, authority = "", rest = ""] = /^http:\/\/([^/?#]+)([!-"$-~]*)(?:#\S*)?$/.exec(text) ?? [];
  const address = parseAddress(authority, 80);
  return address &&
    { kind: "http", ...address, path: rest.startsWith("/") ? rest : `/${rest}`, text };
}

/** The limit on locks is left out: it carries the mark by which descendants are found. */
export const LIMIT_NAMES: readonly string[] = RESOURCES.filter((name) => name !== "locks");

/** The kernel counts `cpu` in seconds and `rttime` in microseconds. A plain number stays as it is. */
function parseTime(resource: string, text: string): number | undefined {
  const perMillisecond = resource === "cpu" ? 1e-3 : resource === "rttime" ? 1e3 : undefined;
  const milliseconds = /[a-z]$/.test(text) ? parseDuration(text) : undefined;
  return perMillisecond && milliseconds &&
    Math.ceil(Math.round(milliseconds * perMillisecond * 1e3) / 1e3);
}

function parseLimit(text: string): Limit | undefined {
  const [, resource, first, second = first] = /^(\w+)=([^:]+)(?::(.+))?$/.exec(text) ?? [];
  if (!LIMIT_NAMES.includes(resource)) return undefined;
  const [soft, hard] = [first, second].map((value) =>
    value === "unlimited" ? -1 : parseTime(resource, value) ?? parseSize(value)
  );
  if (soft === undefined || hard === undefined) return undefined;
  return hard === -1 || (soft !== -1 && soft <= hard) ? { resource, soft, hard } : undefined;
}

function parsePort(text: string): Port | undefined {
  const [, outer, inner = outer, protocol = "tcp"] =
    /^(\d+)(?::(\d+))?(?:\/(tcp|udp|sctp))?$/i.exec(text) ?? [];
  return [outer, inner].every((digits) => +digits >= 1 && +digits <= 65535)
    ? { port: +outer, target: +inner, protocol: protocol.toUpperCase() as Port["protocol"] }
    : undefined;
}

/** In thousandths of a core. */
function parseCpu(text: string): number | undefined {
  if (/^\d{1,9}m$/.test(text)) return parseInt(text);
  return /^(?=\.?\d)\d{0,6}(\.\d{1,3})?$/.test(text) ? Math.round(+text * 1000) : undefined;
}

/** A unit is a must, as 512 bytes are never meant. */
function parseMemory(text: string): number | undefined {
  return /[KMGT]/i.test(text) ? parseSize(text.replace(/i$/, "iB")) : undefined;
}

function share(example: string, parseAmount: (text: string) => number | undefined): Form<Share> {
  return form(
    `${example}, or REQUEST:LIMIT with a limit that is no lower, or unlimited`,
    (text) => {
      const [, first = "", second = first] = /^([^:]+)(?::(.+))?$/.exec(text) ?? [];
      const request = parseAmount(first), limit = parseAmount(second);
      if (request && second === "unlimited") return { request };
      return request && limit && request <= limit ? { request, limit } : undefined;
    },
  );
}

function list<T>(accepts: string, parseWord: (word: string) => T | undefined): Form<T[]> {
  return {
    accepts,
    parse(text) {
      const items = splitWords(text, "the list").map(parseWord);
      return items.every((item) => item !== undefined) ? items : undefined;
    },
  };
}

function text(accepts: string): Form<string> {
  return { accepts, parse: (text) => text };
}

function form<T>(accepts: string, parse: Form<T>["parse"]): Form<T> {
  return { accepts, parse };
}

const PROBES = "tcp:HOST:PORT, http://HOST[:PORT][/PATH] or exec:COMMAND";

/** The forms that settings take. */
export const FORMS = {
  duration,
  integer,
  oneOf,
  text,
  yesNo: form("YES or NO", truthOf),
  size: form("a size such as 512K, 10M or 1G", parseSize),
  signal: form("a signal such as TERM, SIGQUIT or 15", signalNumber),
  umask: form(
    "an octal mask such as 027",
    (text) => /^0?[0-7]{1,3}$/.test(text) ? parseInt(text, 8) : undefined,
  ),
  names: list(
    "service names, separated by spaces",
    (word) => /^[^,]+$/.test(word) ? word : undefined,
  ),
  variables: list(
    "words of the form NAME=VALUE, NAME or a pattern such as APP_*",
    (word) => /^[^=\s]+(=|$)/.test(word) ? word : undefined,
  ),
  variableNames: list(
    "variables' names, separated by spaces",
    (word) => isVariableName(word) ? word : undefined,
  ),
  limits: list(
    `words of the form NAME=N or NAME=SOFT:HARD, for ${LIMIT_NAMES.join(", ")}`,
    parseLimit,
  ),
  listeners: list(
    "words of the form tcp:IP:PORT, tcp:PORT or unix:PATH, each perhaps after NAME=",
    parseListener,
  ),
  image: form(
    "an image's name, such as memcached:1.6",
    (text) => /^[\w[][\w.:/@[\]-]*(?<![:/@])$/.test(text) ? text : undefined,
  ),
  ports: list("words of the form PORT or PORT:TARGET, each perhaps with /udp", parsePort),
  cpu: share("cores such as 2, 0.5 or 250m", parseCpu),
  memory: share("a size such as 512M or 2G", parseMemory),
  schedule: form('a cron expression such as "*/5 * * * *", @daily, or every 90s', parseSchedule),
  probe: form(PROBES, parseProbe),
  readiness: form(`started, notify, uptime:DURATION, ${PROBES}`, parseReadiness),
  command: form("exec:COMMAND", parseCommand),
  reload: form("a signal such as HUP, or exec:COMMAND", parseReload),
};

/** `1500` as `1.5s`. */
export function showDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)}ms`;
  return `${Math.round(milliseconds / 100) / 10}s`;
}
