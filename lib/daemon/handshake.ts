import { toText } from "../base/mod.ts";
import { POLL, Poller } from "../os/io/poller.ts";
import { close, readAll } from "../os/mod.ts";

/** Waits for a pipe's first message. Gives "" if it ends without any. Closes the pipe. */
export async function receive(reader: number): Promise<string> {
  const poller = new Poller();
  poller.add(reader, 1, POLL.READ);
  for (let ready = false; !ready;) await poller.wait(() => ready = true);
  poller.close();
  const message = toText(readAll(reader));
  close(reader);
  return message;
}
