import { concatBytes, toBytes, toText } from "../../base/mod.ts";
import { POLL } from "../../os/io/mod.ts";
import { close, ERRNO, errno, read, writeAll } from "../../os/mod.ts";
import type { Loop, Watch } from "../loop.ts";
import type { Timer } from "../timers.ts";

const LONGEST_REQUEST = 1024 * 1024;
/** Milliseconds that a client gets to send its request, and to take the end of the answer. */
const PATIENCE = 10_000;

const scratch = new Uint8Array(65536);

/** A {@link Connection} as plain data. */
export interface SavedConnection {
  readonly fd: number;
  /** As much of its request as has come, if that is not all. */
  readonly received?: string;
  readonly unsent: string;
  /** The request that goes on, unless the whole answer is in `unsent`. */
  readonly standing?: string;
}

/** One client. Nothing that it does or fails to do can block the supervisor. */
export class Connection {
  /** Called once the connection has closed, from either side. */
  readonly onClose: (() => void)[] = [];
  /** Called when the client has taken all that was sent. */
  onCaughtUp?: () => void;
  /** Set if a successor can go on answering: the request that has it do so. */
  standing?: string;
  /** Bytes that the client has yet to take. */
  backlog = 0;
  #state: "reading" | "answering" | "ending" | "closed" = "reading";
  #request: Uint8Array[] = [];
  #requestSize = 0;
  readonly #outbox: Uint8Array<ArrayBuffer>[] = [];
  readonly #watch: Watch;
  #timer?: Timer;

  constructor(
    readonly loop: Loop,
    readonly fd: number,
    readonly onRequest: (line: string) => void,
    saved?: SavedConnection,
  ) {
    this.#watch = loop.watch(fd, (events) => {
      if (this.#state === "reading") this.#read();
      else if (events & POLL.CLOSED) this.close();
      else this.#flush();
    });
    this.#timer = loop.after(PATIENCE, () => this.end("error: no request in time\n"));
    if (saved) this.#restore(saved);
    // The request is usually there already.
    queueMicrotask(() => this.#state === "reading" && loop.guard(() => this.#read()));
  }

  /** Whether the client has yet to send a whole request. */
  get silent(): boolean {
    return this.#state === "reading";
  }

  /** Whether either side has closed the connection. */
  get closed(): boolean {
    return this.#state === "closed";
  }

  /** Whether it waits for an answer that only this process can give. */
  get busy(): boolean {
    return this.#state === "answering" && this.standing === undefined;
  }

  /** Its state, for a successor. */
  save(): SavedConnection {
    return {
      fd: this.fd,
      received: this.silent ? toText(concatBytes(this.#request)) : undefined,
      unsent: toText(concatBytes(this.#outbox)),
      standing: this.#state === "answering" ? this.standing : undefined,
    };
  }

  /** Queues part of the answer. */
  send(data: string | Uint8Array): void {
    if (this.#state === "closed" || data.length === 0) return;
    const bytes = typeof data === "string" ? toBytes(data) : data.slice();
    this.backlog += bytes.length;
    if (this.#outbox.push(bytes) === 1) this.#flush();
  }

  /** Closes once the answer is out. */
  end(last = ""): void {
    if (this.#state === "closed" || this.#state === "ending") return;
    this.#state = "ending";
    this.#limitWait();
    this.send(last);
    this.#flush();
  }

  /** Closes now. */
  close(): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.loop.cancel(this.#timer);
    this.#watch.cancel();
    close(this.fd);
    for (const callback of this.onClose) callback();
  }

  #restore({ received, unsent, standing }: SavedConnection): void {
    if (received !== undefined) return void this.#request.push(toBytes(received));
    this.#beginAnswer();
    this.standing = standing;
    if (standing === undefined) this.end(unsent);
    else this.send(unsent);
  }

  #beginAnswer(): void {
    this.#state = "answering";
    this.loop.cancel(this.#timer);
    this.#watch.change(0);
  }

  #read(): void {
    const count = read(this.fd, scratch);
    if (count < 0) return;
    const end = scratch.subarray(0, count).indexOf(10);
    this.#request.push(scratch.slice(0, end < 0 ? count : end));
    if ((this.#requestSize += count) > LONGEST_REQUEST) {
      return this.end("error: the request is too long\n");
    }
    if (count > 0 && end < 0) return;
    const line = toText(concatBytes(this.#request));
    this.#request = [];
    this.#beginAnswer();
    this.onRequest(line);
  }

  #flush(): void {
    if (this.#state === "closed") return;
    for (let next; (next = this.#outbox[0]); this.#outbox.shift()) {
      const count = writeAll(this.fd, next);
      const full = count < next.length && errno() === ERRNO.EAGAIN;
      this.backlog -= count;
      if (count === next.length) continue;
      if (!full) return this.close();
      if (count > 0 && this.#state === "ending") this.#limitWait();
      this.#outbox[0] = next.subarray(count);
      return this.#watch.change(POLL.WRITE);
    }
    if (this.#state === "ending") return this.close();
    this.#watch.change(0);
    this.onCaughtUp?.();
  }

  #limitWait(): void {
    this.loop.cancel(this.#timer);
    this.#timer = this.loop.after(PATIENCE, () => this.close());
  }
}
