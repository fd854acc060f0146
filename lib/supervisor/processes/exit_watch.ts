import { close } from "../../os/mod.ts";
import { openProcess, processInfo } from "../../os/process/mod.ts";
import type { Loop } from "../loop.ts";

/** Calls `ended` once a process that need not be our child has ended. Returns a way to cancel. */
export function watchForExit(loop: Loop, pid: number, ended: () => void): () => void {
  const fd = openProcess(pid);
  if (fd >= 0) {
    const watch = loop.watch(fd, ended);
    return () => (watch.cancel(), close(fd));
  }
  // It has gone already, or the kernel has no pidfds.
  const startTime = processInfo(pid)?.startTime;
  const look = () => {
    const info = processInfo(pid);
    if (!info || info.zombie || info.startTime !== startTime) ended();
    else timer = loop.after(200, look);
  };
  let timer = loop.after(0, look);
  return () => loop.cancel(timer);
}
