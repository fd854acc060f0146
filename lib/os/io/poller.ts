import { checked, close, libc, OPEN } from "../mod.ts";

const epollCreate = libc("epoll_create1", ["i32"], "i32");
const epollControl = libc("epoll_ctl", ["i32", "i32", "i32", "buffer"], "i32");
const epollWait = libc("epoll_wait", ["i32", "buffer", "i32", "i32"], "i32", true);
const epollPoll = libc("epoll_wait", ["i32", "buffer", "i32", "i32"], "i32");
const timerCreate = libc("timerfd_create", ["i32", "i32"], "i32");
const timerSet = libc("timerfd_settime", ["i32", "i32", "buffer", "pointer"], "i32");

/** What to wait for. `CLOSED` is reported whether or not it is asked for. */
export const POLL = { READ: 1, WRITE: 4, CLOSED: 8 | 16 } as const;

// struct epoll_event is packed on x86-64 only.
const [EVENT_WORDS, DATA_WORD] = Deno.build.arch === "x86_64" ? [3, 1] : [4, 2];
const BATCH = 64;
const [ADD, REMOVE, CHANGE] = [1, 2, 3];

type Report = (id: number, events: number) => void;

/** An epoll set with one monotonic alarm. Descriptors are reported by the ids they were given. */
export class Poller {
  readonly #epoll = checked(epollCreate(OPEN.CLOEXEC), "make an epoll set");
  readonly #alarm = checked(timerCreate(1, OPEN.CLOEXEC), "make a timer");
  readonly #request = new Uint32Array(EVENT_WORDS);
  readonly #events = new Uint32Array(EVENT_WORDS * BATCH);
  readonly #time = new BigInt64Array(4);

  /** The alarm is reported as id 0. */
  constructor() {
    this.add(this.#alarm, 0, POLL.READ);
  }

  /** Starts to watch a descriptor. */
  add(fd: number, id: number, events: number): void {
    checked(this.#control(ADD, fd, id, events), "watch a descriptor");
  }

  /** Changes what a descriptor is watched for. */
  change(fd: number, id: number, events: number): void {
    this.#control(CHANGE, fd, id, events);
  }

  /** Stops watching a descriptor. */
  remove(fd: number): void {
    this.#control(REMOVE, fd, 0, 0);
  }

  /** Sets the alarm, which then rings until it is set again. `Infinity` turns it off. */
  setAlarm(milliseconds: number): void {
    const nanoseconds = milliseconds === Infinity
      ? 0n
      : BigInt(Math.max(1, Math.ceil(milliseconds * 1e6)));
    this.#time[2] = nanoseconds / 1_000_000_000n;
    this.#time[3] = nanoseconds % 1_000_000_000n;
    timerSet(this.#alarm, 0, this.#time, null);
  }

  /** Waits on another thread, then reports what is ready. A signal may end the wait early. */
  async wait(report: Report): Promise<void> {
    reportAll(this.#events, await epollWait(this.#epoll, this.#events, BATCH, -1), report);
  }

  /** Reports what is ready now, also while a wait is under way. Returns how many that is. */
  poll(report: Report): number {
    const events = new Uint32Array(EVENT_WORDS * BATCH);
    const count = epollPoll(this.#epoll, events, BATCH, 0);
    reportAll(events, count, report);
    return count;
  }

  /** Frees the set. No wait may be under way. */
  close(): void {
    close(this.#alarm);
    close(this.#epoll);
  }

  #control(operation: number, fd: number, id: number, events: number): number {
    this.#request[0] = events;
    this.#request[DATA_WORD] = id;
    return epollControl(this.#epoll, operation, fd, this.#request);
  }
}

function reportAll(events: Uint32Array, count: number, report: Report): void {
  for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
    report(events[at + DATA_WORD], events[at]);
  }
}
