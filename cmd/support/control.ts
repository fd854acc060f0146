import { attempt, printable, RcError } from "../../lib/base/mod.ts";
import { disarmDebugger } from "../../lib/os/signals.ts";
import { type Answer, call as send, type OnMore } from "../../lib/supervisor/control/client.ts";
import type { Request } from "../../lib/supervisor/control/protocol.ts";
import type { Call } from "../table.ts";
import { warnOfOtherFiles } from "./other_files.ts";
import { printLines, warn } from "./output.ts";
import { chosenSocket, DEFAULT_SOCKET, nearestSocket } from "./places.ts";

/** How long `start` and `restart` watch a service that has no readiness check, by default. */
export const SETTLE_TIME = 1000;

/** Asks the supervisor that the command line names, and shows each service's error. */
export function ask(
  call: Call,
  request: Request,
  onMore?: OnMore,
): Answer & { ok: boolean } {
  if (request.command !== "status") disarmDebugger();
  const with_files = ["start", "restart", "reload", "apply"].includes(request.command) || undefined;
  const socket = chosenSocket(call) ?? nearestSocket();
  const onSlow = "names" in request && Deno.stderr.isTerminal()
    ? () => sayWhatIsAwaited(socket, request.names ?? [])
    : undefined;
  const reply = send(socket, { ...request, with_files }, onMore, onSlow);
  if (reply.files) warnOfOtherFiles(call, reply.files);
  const failures = (reply.results ?? []).filter(({ error }) => error !== undefined);
  for (const { name, error, lines } of failures) warn(showOutcome(name, error!, lines));
  if (reply.outdated?.length) {
    const names = reply.outdated.length > 5
      ? `${reply.outdated.length} services`
      : reply.outdated.join(", ");
    warn(
      printable(
        `a reload is pending for ${names}: the configuration has changed since it was loaded; run rc reload`,
      ),
    );
  }
  return { ...reply, ok: failures.length === 0 };
}

/** What became of a service, with its last lines below. */
export function showOutcome(name: string, text: string, lines: readonly string[] = []): string {
  return [`${name}: ${text}`, ...lines.map((line) => `    ${line}`)].map(printable).join("\n");
}

function sayWhatIsAwaited(socket: string, names: readonly string[]): void {
  const reply = attempt(() => send(socket, { command: "status", names: [...names] }));
  const rows = reply instanceof RcError ? [] : reply.services ?? [];
  const busy = rows.filter(({ state }) => /^(waiting|starting|stopping)$/.test(state));
  for (const { name, state, reason } of busy.slice(0, 10)) {
    warn(printable(`${name} is still ${state}${reason ? `: ${reason}` : ""}`));
  }
}

/** Sends a command for services, says `done` of each that took it, and returns the exit status. */
export function command(call: Call, request: Request, done: string): number {
  const { results = [], ok } = ask(call, request);
  printLines(
    results.filter(({ error }) => error === undefined).map(({ name }) =>
      `${printable(name)}: ${done}`
    ),
  );
  return ok ? 0 : 1;
}

/** Whether a supervisor answers, and has an enabled service of this name. */
export function isSupervised(call: Call, name: string): boolean {
  const reply = attempt(() =>
    send(chosenSocket(call) ?? DEFAULT_SOCKET, { command: "status", names: [name] })
  );
  return !(reply instanceof RcError) &&
    reply.services!.some((row) => row.name === name && row.state !== "disabled");
}
