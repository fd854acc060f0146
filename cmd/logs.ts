import { RcError, showValue } from "../lib/base/mod.ts";
import { TerminalFormat } from "../lib/supervisor/logs/terminal_format.ts";
import { ask } from "./support/control.ts";
import { durationFlag } from "./support/flags.ts";
import { print, wantsColour } from "./support/output.ts";
import type { Call } from "./table.ts";

/** `rc logs`. */
export function run(call: Call): number {
  const { flags, operands: names } = call;
  const count = flags.get("lines");
  if (count !== undefined && !/^\d{1,15}$/.test(count)) {
    throw new RcError("usage", `--lines cannot be ${showValue(count)}`, {
      fix: "give a whole number",
    });
  }
  const terminal = Deno.stdout.isTerminal() ? new TerminalFormat("rc", wantsColour()) : undefined;
  const request = {
    command: "logs",
    names,
    lines: count === undefined ? undefined : Number(count),
    follow: flags.has("follow"),
    events: flags.has("events") || (terminal !== undefined && !flags.has("no-events")),
    since_ms: durationFlag(call, "since"),
  } as const;
  const { ok } = ask(call, request, (bytes, reply) => {
    terminal?.expect(reply.names ?? []);
    return print(terminal?.format(bytes) ?? bytes);
  });
  return ok ? 0 : 1;
}
