import { RcError, statIfAny } from "../../base/mod.ts";
import { accept, isStaleSocket, listenUnix, peerOf, POLL } from "../../os/io/mod.ts";
import { close } from "../../os/mod.ts";
import type { Loop, Watch } from "../loop.ts";
import { Connection, type SavedConnection } from "./connection.ts";

const MOST_CLIENTS = 256;

/** Another supervisor answers on the socket. */
export class SocketInUse extends RcError {}

/** A {@link ControlServer} as plain data. */
export interface SavedServer {
  readonly listener: number;
  readonly inode?: number | null;
  readonly clients: readonly SavedConnection[];
}

/** The listening socket and its clients. */
export class ControlServer {
  #listener: number;
  #inode: number | null | undefined;
  #answer?: (line: string, client: Connection) => void;
  readonly #clients = new Set<Connection>();
  #watch?: Watch;

  /** Binds the socket, in place of a stale one. Clients queue until {@link serve}. */
  constructor(readonly loop: Loop, readonly path: string, saved?: SavedServer) {
    if (!saved) clearStaleSocket(path);
    this.#listener = saved?.listener ?? listenUnix(path);
    this.#inode = saved ? saved.inode : statIfAny(path)?.ino;
  }

  /** Whether a client waits for an answer that a successor could not give. */
  get busy(): boolean {
    return this.#clients.values().some(({ busy }) => busy);
  }

  /** The processes that have made a request and are still connected. */
  get clientPids(): number[] {
    return [...this.#clients].flatMap(({ silent, fd }) => !silent && peerOf(fd)?.pid || []);
  }

  /** Its state, for a successor. */
  save(): SavedServer {
    return {
      listener: this.#listener,
      inode: this.#inode,
      clients: [...this.#clients].map((client) => client.save()),
    };
  }

  /** Takes on a predecessor's clients, once it serves. Returns those with a standing request. */
  resume({ clients }: SavedServer): Connection[] {
    return clients.map((saved) => this.#admit(saved.fd, saved)).filter(({ standing, closed }) =>
      standing && !closed
    );
  }

  /** Hands each client's request to `answer`. */
  serve(answer: (line: string, client: Connection) => void): void {
    this.#answer = answer;
    this.#watch = this.loop.watch(this.#listener, () => {
      const fd = accept(this.#listener);
      if (fd === -1) return;
      if (fd < 0) {
        // Out of descriptors: the client stays queued, and would keep the loop spinning.
        this.#watch?.change(0);
        this.loop.after(100, () => this.#watch?.change(POLL.READ));
        return;
      }
      if (this.#clients.size >= MOST_CLIENTS) {
        const clients = [...this.#clients];
        (clients.find(({ silent }) => silent) ?? clients[0]).close();
      }
      this.#admit(fd);
    });
  }

  #admit(fd: number, saved?: SavedConnection): Connection {
    const client: Connection = new Connection(
      this.loop,
      fd,
      (line) => this.#answer!(line, client),
      saved,
    );
    if (!client.closed) this.#clients.add(client);
    client.onClose.push(() => this.#clients.delete(client));
    return client;
  }

  /** Binds the socket again if it has been removed. */
  restore(): void {
    if (statIfAny(this.path)?.ino === this.#inode) return;
    clearStaleSocket(this.path);
    const listener = listenUnix(this.path);
    this.#watch?.cancel();
    close(this.#listener);
    [this.#listener, this.#inode] = [listener, statIfAny(this.path)?.ino];
    if (this.#answer) this.serve(this.#answer);
  }

  /** Closes every connection and removes the socket, unless it has been replaced. */
  close(): void {
    for (const client of this.#clients) client.close();
    this.#watch?.cancel();
    this.#watch = undefined;
    close(this.#listener);
    try {
      if (statIfAny(this.path)?.ino === this.#inode) Deno.removeSync(this.path);
    } catch {
      // The next supervisor replaces a stale socket.
    }
  }
}

/** Throws if something other than a socket is at `path`. */
export function refuseOtherFile(path: string): void {
  if (statIfAny(path)?.isSocket !== false) return;
  throw new SocketInUse("failure", `${path} exists and is not a socket`, {
    fix: "choose another --control-sock",
  });
}

function clearStaleSocket(path: string): void {
  refuseOtherFile(path);
  if (!statIfAny(path)) return;
  if (isStaleSocket(path)) return Deno.removeSync(path);
  throw new SocketInUse("failure", `another supervisor is already running on ${path}`, {
    fix: "use rc status or rc reload, or give this one its own --control-sock",
  });
}
