import { toBytes, toLatin1 } from "../../base/mod.ts";
import type { Probe } from "../../launch/mod.ts";

const LONGEST_ANSWER = 65536;

/**
 * Tries a probe at its host's addresses, and returns why it failed. Not with fetch: that follows
 * proxy variables, keeps connections open, and costs megabytes to load.
 */
export async function probeNetwork(
  probe: Probe & { kind: "tcp" | "http" },
  addresses: string[],
  signal: AbortSignal,
): Promise<string | undefined> {
  const { host, port } = probe;
  const connection = await connectToAny(addresses, port, signal);
  if (signal.aborted) return void connection.close();
  signal.addEventListener("abort", () => connection.close());
  if (probe.kind === "tcp") return undefined;
  const authority = `${host.includes(":") ? `[${host}]` : host}:${port}`;
  const request = toBytes(
    `GET ${probe.path} HTTP/1.1\r\nHost: ${authority}\r\nUser-Agent: rc\r\nConnection: close\r\n\r\n`,
  );
  for (let sent = 0; sent < request.length;) sent += await connection.write(request.subarray(sent));
  const status = await finalStatus(connection);
  return status >= 200 && status < 400
    ? undefined
    : status
    ? `HTTP status ${status}`
    : "no HTTP answer";
}

/** The status of an answer, past any interim ones such as 103 Early Hints; NaN if there is none. */
async function finalStatus(connection: Deno.Conn): Promise<number> {
  const piece = new Uint8Array(4096);
  for (let answer = ""; answer.length < LONGEST_ANSWER;) {
    const count = await connection.read(piece);
    if (count === null) break;
    answer += toLatin1(piece.subarray(0, count));
    const rest = answer.replace(/^(?:HTTP\/\d\.\d 1(?!01)\d\d.*\r?\n(?:.+\r?\n)*\r?\n)+/, "");
    if (rest.length < "HTTP/1.1 200".length) continue;
    const status = Number(/^HTTP\/\d\.\d (\d{3})/.exec(rest)?.[1]);
    if (!(status < 200) || status === 101) return status;
  }
  return NaN;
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
      const connection = await Deno.connect({ hostname, port, signal });
      // With nobody listening, the kernel may pick that very port for our end, and join the two.
      const { localAddr: near, remoteAddr: far } = connection;
      if (near.port !== far.port || near.hostname !== far.hostname) return connection;
      connection.close();
      throw new Error("Connection refused");
    } catch (error) {
      firstFailure ??= error;
    }
  }
  throw firstFailure;
}
