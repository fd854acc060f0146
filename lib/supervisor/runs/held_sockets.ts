import { RcError, statIfAny } from "../../base/mod.ts";
import type { Launch, Listener } from "../../launch/mod.ts";
import { keepListening, listenOn } from "../../os/io/mod.ts";
import { close } from "../../os/mod.ts";

/** A socket of `RC_LISTEN`, and the services that it is held for. */
export interface HeldSocket {
  readonly fd: number;
  /** Instances and aliases have the same stub, and only they may share it. */
  readonly stub: string;
  readonly file?: { readonly path: string; readonly inode?: number | null };
  holders: string[];
}

/** The listening sockets, which outlast the runs that they are passed to. */
export class HeldSockets {
  constructor(readonly byAddress: Map<string, HeldSocket> = new Map()) {}

  /** The descriptors for a launch, in order. Binds those that are new, and throws if it cannot. */
  acquire({ name, stub, settings: { listen } }: Launch): number[] {
    this.release(name, listen.map(keyOf));
    return listen.map((listener) => {
      const key = keyOf(listener), held = this.byAddress.get(key);
      if (held && held.stub !== stub) {
        throw new RcError("failure", `cannot listen on ${key}: it is held for ${held.holders[0]}`);
      }
      const socket = held && isInPlace(held) ? held : this.#bind(listener, stub, held);
      keepListening(socket.fd);
      if (!socket.holders.includes(name)) socket.holders.push(name);
      return socket.fd;
    });
  }

  /** Gives up a service's sockets, except those `kept`. Each is closed with its last holder. */
  release(name: string, kept: readonly string[] = []): void {
    for (const [key, socket] of this.byAddress) {
      if (kept.includes(key) || !socket.holders.includes(name)) continue;
      socket.holders = socket.holders.filter((holder) => holder !== name);
      if (socket.holders.length > 0) continue;
      this.byAddress.delete(key);
      close(socket.fd);
      try {
        if (socket.file && isInPlace(socket)) Deno.removeSync(socket.file.path);
      } catch {
        // The next bind replaces a stale file.
      }
    }
  }

  #bind(listener: Listener, stub: string, old?: HeldSocket): HeldSocket {
    const fd = listenOn(listener);
    if (old) close(old.fd);
    const file = "path" in listener
      ? { path: listener.path, inode: statIfAny(listener.path)?.ino }
      : undefined;
    const socket = { fd, stub, file, holders: old?.holders ?? [] };
    this.byAddress.set(keyOf(listener), socket);
    return socket;
  }
}

function keyOf(listener: Listener): string {
  return "path" in listener ? listener.path : `${listener.host}:${listener.port}`;
}

/** A server may remove its socket's file as it exits. */
function isInPlace({ file }: HeldSocket): boolean {
  return !file || statIfAny(file.path)?.ino === file.inode;
}
