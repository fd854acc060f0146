import { addressesOf } from "../../os/io/mod.ts";
import { causeOf, showValue, toBytes, toLatin1 } from "../../base/mod.ts";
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
  probeNetwork(probe, abort.signal).then(finish, (error) => finish(causeOf(error)));
  return { result: promise.then(named), cancel: () => finish(late) };
}

/** Why a command failed, with the last thing it said; nothing if it succeeded. */
export function failureOf(
  command: Command,
  { exit, stdout, stderr }: Captured,
  timeout: number | undefined,
): string | undefined {
  if (!exit) {
    return timeout === undefined ? "cut short" : `timed out after ${showDuration(timeout)}`;
  }
  if (exit.status === 0) return undefined;
  const said = withoutExpansions(command, stderr.trim() || stdout.trim()).split("\n").at(-1);
  return showExit(exit) + (said ? `: ${showValue(said)}` : "");
}

// Not fetch: it follows proxy variables, keeps connections open, and costs megabytes to load.
async function probeNetwork(
  probe: Probe & { kind: "tcp" | "http" },
  signal: AbortSignal,
): Promise<string | undefined> {
  const { host, port } = probe;
  const connection = await connectToAny(await addressesOf(host), port, signal);
  if (signal.aborted) return void connection.close();
  signal.addEventListener("abort", () => connection.close());
  if (probe.kind === "tcp") return undefined;
  const authority = `${host.includes(":") ? `[${host}]` : host}:${port}`;
  const request = toBytes(
    `GET ${probe.path} HTTP/1.1\r\nHost: ${authority}\r\nUser-Agent: rc\r\nConnection: close\r\n\r\n`,
  );
  for (let sent = 0; sent < request.length;) sent += await connection.write(request.subarray(sent));
  const piece = new Uint8Array(4096);
  let answer = "";
  while (answer.length < "HTTP/1.1 200".length) {
    const count = await connection.read(piece);
    if (count === null) break;
    answer += toLatin1(piece.subarray(0, count));
  }
  const status = Number(/^HTTP\/\d\.\d (\d{3})/.exec(answer)?.[1]);
  return status >= 200 && status < 400
    ? undefined
    : status
    ? `HTTP status ${status}`
    : "no HTTP answer";
}

async function connectToAny(
  addresses: string[],
  port: number,
  signal: AbortSignal,
): Promise<Deno.Conn> {
  let firstFailure: unknown;
  for (const hostname of addresses) {
    signal.throwIfAborted();
    try {
      return await Deno.connect({ hostname, port, signal });
    } catch (error) {
      firstFailure ??= error;
    }
  }
  throw firstFailure;
}
