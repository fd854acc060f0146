import { addressesOf } from "../../os/io/mod.ts";
import { causeOf, showValue } from "../../base/mod.ts";
import {
  type Command,
  commandProgram,
  type Launch,
  type Probe,
  showDuration,
  showExit,
  withoutExpansions,
} from "../../launch/mod.ts";
import type { Captured } from "../../os/process/mod.ts";
import { probeNetwork } from "./network_probe.ts";
import type { RunContext } from "./run.ts";

/** A probe or hook under way. Its result is why it failed, or nothing. */
export interface Probing {
  readonly result: Promise<string | undefined>;
  cancel(): void;
}

/** Tries a probe once, for at most `RC_PROBE_TIMEOUT`. */
export function startProbe(
  probe: Probe,
  launch: Launch,
  { loop, helpers }: Pick<RunContext, "loop" | "helpers">,
): Probing {
  const timeout = launch.settings.probeTimeout;
  const late = `timed out after ${showDuration(timeout)}`;
  const named = (failure: string | undefined) => failure && `${probe.text}: ${failure}`;
  if (probe.kind === "exec") {
    const { result, cancel } = helpers.run(commandProgram(launch, probe), timeout, false);
    return {
      result: result.then((captured) => named(failureOf(probe, captured, timeout))),
      cancel,
    };
  }
  const { promise, resolve } = Promise.withResolvers<string | undefined>();
  const abort = new AbortController();
  const finish = (failure: string | undefined) => {
    loop.cancel(timer);
    abort.abort();
    resolve(failure);
  };
  const timer = loop.after(timeout, () => finish(late));
  loop.whileBlocked(addressesOf(probe.host)).then((addresses) =>
    probeNetwork(probe, addresses, abort.signal)
  ).then(finish, (error) => finish(causeOf(error)));
  return { result: promise.then(named), cancel: () => finish(late) };
}

/** Why a command failed, with the last thing it said; nothing if it succeeded. */
export function failureOf(
  command: Command,
  { exit, stdout, stderr }: Captured,
  timeout: number | undefined,
): string | undefined {
  if (!exit) {
    return timeout === undefined
      ? "cut short by a stop"
      : `timed out after ${showDuration(timeout)}`;
  }
  if (exit.status === 0) return undefined;
  const said = withoutExpansions(command, stderr.trim() || stdout.trim()).split("\n").at(-1);
  return showExit(exit) + (said ? `: ${showValue(said)}` : "");
}
