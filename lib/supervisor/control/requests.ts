import { causeOf, printable, RcError, realPaths } from "../../base/mod.ts";
import { DEFAULT_SETTINGS, type Paths } from "../../launch/mod.ts";
import { countLines, type Logger, timestamp } from "../logs/mod.ts";
import type { Connection } from "./connection.ts";
import type { Controls } from "./controls.ts";
import type { Progress, Reply, Request, Verdict } from "./protocol.ts";
import { answerRustrc } from "./rustrc.ts";

/** Lines are dropped for a follower that is this many bytes behind. */
const MOST_BACKLOG = 4 * 1024 * 1024;

/** What answers come from. */
export interface Responders {
  readonly controls: Controls;
  readonly logger: Logger;
  readonly paths: Paths;
  /** Absent inside a program that embeds the supervisor. */
  readonly upgrader?: {
    /** Returns only by throwing. */
    upgrade(path: string | undefined): Promise<never>;
    newerProgram(): string | undefined;
  };
  shutDown(why: string): void;
}

/** Goes on with a request that the supervisor before an upgrade had taken. */
export function resumeAnswer(
  client: Connection,
  { logger }: Responders,
  upgraded: Reply["upgraded"],
): void {
  const request: Request = JSON.parse(client.standing!);
  if (request.command === "logs") follow(client, logger, request.names, Boolean(request.events));
  else client.end(asLine({ upgraded }));
}

/** Answers one client's line, in whichever protocol it is. */
export async function answer(
  line: string,
  client: Connection,
  responders: Responders,
): Promise<void> {
  const { controls, paths, upgrader } = responders;
  let request: Request;
  try {
    if (!line.startsWith("{")) return client.end(await answerRustrc(line, controls));
    request = parseRequest(line);
  } catch (error) {
    return client.end(`error: ${printable(causeOf(error))}\n`);
  }
  client.send("\n");
  try {
    if (request.command === "logs") return sendLogs(request, client, responders);
    if (request.command === "shutdown") {
      client.send(asLine({}));
      return responders.shutDown("rc shutdown");
    }
    if (request.command === "upgrade") {
      if (!upgrader) throw new RcError("failure", "this supervisor is part of another program");
      client.standing = line;
      return await upgrader.upgrade(request.path);
    }
    if (request.command === "rolling_restart" || request.command === "rolling_reload") {
      client.send(asLine({}));
      const patterns = request.command === "rolling_restart" ? request.names : undefined;
      const verdict = await controls.reloads.roll(
        patterns,
        request.settle_ms ?? 0,
        (step) => client.send(asLine(step)),
      )
        .then(
          (complete) => ({ complete }),
          (error) => ({ complete: false, error: causeOf(error) }),
        );
      return client.end(asLine(verdict));
    }
    const reply = await replyTo(request, controls);
    const files = request.with_files
      ? { conf: realPaths(paths.confPath), stubs: realPaths(paths.stubPath) }
      : undefined;
    const newer_program = request.with_program ? upgrader?.newerProgram() : undefined;
    client.end(asLine({ ...reply, files, newer_program }));
  } catch (error) {
    client.end(asLine({ error: causeOf(error) }));
  }
}

function asLine(reply: Reply | Progress | Verdict): string {
  return `${JSON.stringify(reply)}\n`;
}

const COMMANDS: readonly Request["command"][] = [
  "status",
  "start",
  "stop",
  "restart",
  "signal",
  "reload",
  "reload_services",
  "apply",
  "rolling_restart",
  "rolling_reload",
  "upgrade",
  "shutdown",
  "logs",
];

function parseRequest(line: string): Request {
  const request = { names: [], ...JSON.parse(line) };
  const { command, names, signal, lines = 0, settle_ms = 0, since_ms = 0 } = request;
  const valid = COMMANDS.includes(command) &&
    Array.isArray(names) && names.every((name) => typeof name === "string") &&
    (command !== "rolling_restart" || names.length > 0) &&
    /^(string|undefined)$/.test(typeof request.path) &&
    (command !== "signal" || Number.isInteger(signal)) &&
    [lines, settle_ms, since_ms].every((count) =>
      Number.isInteger(count) && count >= 0 && count < 1e15
    );
  if (!valid) throw new RcError("usage", "not a request that this supervisor knows");
  return request;
}

async function replyTo(
  request: Exclude<Request, { command: "logs" | "shutdown" | "upgrade" | `rolling_${string}` }>,
  { queries, operator, reloads }: Controls,
): Promise<Reply> {
  if (request.command === "reload") {
    return { plan: await reloads.reload(Boolean(request.dry_run)) };
  }
  if (request.command === "status") {
    const { names, unmatched } = queries.select(request.names);
    return {
      services: request.usage || request.long
        ? queries.inspect(names, Boolean(request.long))
        : queries.status(names),
      results: unmatched,
    };
  }
  if (request.names.length === 0) throw new RcError("usage", "name at least one service");
  if (request.command === "signal") {
    return { results: operator.signal(request.signal, request.names) };
  }
  if (request.command === "reload_services") {
    return { results: await operator.reloadServices(request.names) };
  }
  const settleTime = "settle_ms" in request ? request.settle_ms : undefined;
  if (request.command === "apply") {
    return { results: await reloads.apply(request.names, settleTime) };
  }
  const results = await operator.command(request.command, request.names, settleTime);
  if (!request.with_files) return { results };
  return { results, outdated: await reloads.outdated(results.map(({ name }) => name)) };
}

function sendLogs(
  request: Request & { command: "logs" },
  client: Connection,
  { controls: { queries }, logger }: Responders,
): void {
  const { names, unmatched } = queries.select(request.names);
  if (
    !logger.captures(DEFAULT_SETTINGS) &&
    !names.some((name) => logger.captures(queries.settingsOf(name)))
  ) {
    throw new RcError(
      "failure",
      "no lines are kept: with --log-format raw, services write past the supervisor",
    );
  }
  const wanted = new Set(names), events = Boolean(request.events);
  const since = request.since_ms === undefined ? "" : timestamp(request.since_ms);
  client.send(
    asLine({ results: unmatched, names: names.filter((name) => queries.isEnabled(name)) }),
  );
  client.send(
    logger.recent(
      { names: wanted, count: request.lines ?? Infinity, events, since },
      !request.follow,
    ),
  );
  if (!request.follow || unmatched.length > 0) return client.end();
  follow(client, logger, request.names.length > 0 ? names : [], events);
}

/** Sends the new lines of these services, or with no name, of all. */
function follow(client: Connection, logger: Logger, names: string[], events: boolean): void {
  const wanted = new Set(names);
  client.standing = JSON.stringify(
    { command: "logs", names, follow: true, events } satisfies Request,
  );
  const limit = client.backlog + MOST_BACKLOG;
  let dropped = 0;
  const follower = (name: string, lines: Uint8Array, isEvent: boolean) => {
    if ((wanted.size > 0 && !wanted.has(name)) || (isEvent && !events)) return;
    if (dropped > 0 || client.backlog > limit) dropped += countLines(lines);
    else client.send(lines);
  };
  client.onCaughtUp = () => {
    const count = dropped;
    dropped = 0;
    if (count > 0) client.send(`rc: dropped ${count} log lines for this reader: it is too slow\n`);
  };
  if (client.closed) return;
  logger.followers.add(follower);
  client.onClose.push(() => logger.followers.delete(follower));
}
