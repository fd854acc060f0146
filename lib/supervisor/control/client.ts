import { concatBytes, RcError, toBytes, toText, workingFolder } from "../../base/mod.ts";
import { close, read, waitForInput, writeAll } from "../../os/descriptors.ts";
import { connectUnix, peerOf, setPatience } from "../../os/io/unix_socket.ts";
import { ERRNO, SystemError } from "../../os/libc.ts";
import type { Reply, Request } from "./protocol.ts";

/** Seconds in which a supervisor must show that it has the request. */
const PATIENCE = 10;

/** Milliseconds after which a person wonders what is going on. */
const SLOW = 3000;

/** A reply, and the pid of the supervisor that gave it. */
export type Answer = Reply & { readonly peer: number };

/** Takes what follows a reply, and returns whether to go on. */
export type OnMore = (bytes: Uint8Array, reply: Reply) => boolean;

/**
 * Sends a request and waits for its reply. What follows the reply goes to `onMore`, until that
 * returns false. Throws if there is no supervisor, or if the request as a whole failed. `onSlow`
 * is called once if the reply takes a while.
 */
export function call(
  socket: string,
  request: Request,
  onMore?: OnMore,
  onSlow?: () => void,
): Answer {
  const fd = connect(socket);
  try {
    writeAll(fd, toBytes(`${JSON.stringify(request)}\n`));
    const piece = new Uint8Array(65536);
    const pieces: Uint8Array[] = [];
    let count = 0, end = -1;
    while (end < 0) {
      count = read(fd, piece);
      if (count <= 0) {
        const what = count < 0 ? `did not answer in ${PATIENCE}s` : "went away before it answered";
        throw new RcError("failure", `the supervisor at ${socket} ${what}`);
      }
      end = piece.subarray(0, count).indexOf(10, pieces.length === 0 ? 1 : 0);
      // A start or stop takes as long as the services' own time-outs allow.
      if (end < 0 && pieces.length === 0 && request.command !== "status") setPatience(fd, 0);
      pieces.push(piece.slice(0, end < 0 ? count : end));
      if (end < 0 && pieces.length === 1 && onSlow) {
        const since = performance.now();
        waitForInput([fd], SLOW);
        if (performance.now() - since > SLOW - 10) onSlow();
      }
    }
    const reply = {
      ...parseReply(toText(concatBytes(pieces)), socket),
      peer: peerOf(fd)?.pid ?? 0,
    };
    if (reply.error) throw new RcError("failure", reply.error);
    if (!onMore) return reply;
    setPatience(fd, 0);
    let more = piece.subarray(end + 1, count);
    while (onMore(more, reply) && (count = read(fd, piece)) > 0) more = piece.subarray(0, count);
    return reply;
  } finally {
    close(fd);
  }
}

function connect(socket: string): number {
  try {
    return connectUnix(socket, PATIENCE);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    // Throws if that is the cause.
    if (!socket.startsWith("/")) workingFolder();
    const fix = error.code === ERRNO.EACCES
      ? "run this as the supervisor's user"
      : "is rc supervise running? Name its socket with --control-sock or RC_CONTROL_SOCK";
    throw new RcError("failure", error.message, { fix });
  }
}

function parseReply(text: string, socket: string): Reply {
  try {
    return JSON.parse(text);
  } catch {
    if (text.startsWith("error: ")) {
      throw new RcError(
        "failure",
        `the supervisor at ${socket} says: ${text.slice("error: ".length)}`,
        {
          fix: "it may be older than this rc",
        },
      );
    }
    throw new RcError("failure", `what answers at ${socket} is not rc supervise`);
  }
}
