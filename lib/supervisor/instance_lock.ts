import { attempt, digest, RcError, statIfAny } from "../base/mod.ts";
import { connectUnix, listenUnix, peerOf } from "../os/io/mod.ts";
import { close, waitForInput } from "../os/mod.ts";
import { namespaceOf } from "../os/process/mod.ts";

/** A supervisor that was just killed holds its lock until the kernel has taken it apart. */
const [TRIES, PAUSE] = [25, 20];

/**
 * Keeps a second supervisor of this user out, even while the files that would do so are missing.
 * The lock is an abstract socket, which nobody can remove. Returns it, unless another user has its name.
 */
export function lockInstance(kind: string, path: string): number | undefined {
  // Containers that share a network see one another's abstract sockets, but not the same files.
  // A folder that has taken the name of ours is another folder.
  const { dev, ino } = statIfAny(path.startsWith("/") ? "/" : ".") ?? {};
  const name = `\0rc/lock/${digest([Deno.uid(), namespaceOf("mnt"), dev, ino, kind, path].join())}`;
  for (let tries = 0; tries < TRIES; tries++, waitForInput([], PAUSE)) {
    const fd = attempt(() => listenUnix(name));
    if (!(fd instanceof RcError)) return fd;
    // Any user can take any name, and must not keep us from starting by that.
    if (holderOf(name) !== Deno.uid()) return undefined;
  }
  throw new RcError("failure", `another supervisor is already running for ${path}`, {
    fix: "use rc status or rc reload, or give this one its own --control-sock",
  });
}

function holderOf(name: string): number | undefined {
  const fd = attempt(() => connectUnix(name, 1));
  if (fd instanceof RcError) return undefined;
  const uid = peerOf(fd)?.uid;
  close(fd);
  return uid;
}
