import { POLL, Poller } from "../os/io/mod.ts";
import { type Timer, TimerHeap } from "./timers.ts";

/** A descriptor that is being watched. Cancel it before closing the descriptor. */
export interface Watch {
  change(events: number): void;
  cancel(): void;
}

const [SHORTEST_PAUSE, LONGEST_PAUSE] = [10, 1000];

/**
 * Descriptors and monotonic timers, on one epoll set. With nothing to do it sleeps without a
 * timeout. A callback that throws is reported and takes nothing else down.
 */
export class Loop {
  readonly #poller = new Poller();
  readonly #watches = new Map<number, (events: number) => void>();
  readonly #timers = new TimerHeap();
  #lastId = 0;
  #alarm = Infinity;
  #alarmQueued = false;
  #running = true;
  readonly #stopped = Promise.withResolvers<void>();
  #blockingCalls = 0;
  #watchdog?: ReturnType<typeof setTimeout>;
  #watchdogPause = 0;

  constructor(readonly onError: (error: unknown) => void) {}

  /** Calls `ready` while `fd` is ready. A call may be stale, so the descriptor must not block. */
  watch(fd: number, ready: (events: number) => void, events: number = POLL.READ): Watch {
    // Ids, as a descriptor's number may be reused between an event and its delivery.
    let id: number;
    do id = this.#lastId = this.#lastId % 0x3fffffff + 1; while (this.#watches.has(id));
    this.#poller.add(fd, id, events);
    this.#watches.set(id, ready);
    return {
      change: (events) => this.#poller.change(fd, id, events),
      cancel: () => this.#watches.delete(id) && this.#poller.remove(fd),
    };
  }

  /** Calls `run` after a delay; with 0, once other pending events have had their turn. */
  after(milliseconds: number, run: () => void): Timer {
    this.#queueAlarm();
    return this.#timers.add(performance.now() + milliseconds, run);
  }

  /** Resolves after a delay. */
  sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => this.after(milliseconds, resolve));
  }

  /** Cancels a timer, if there is one. */
  cancel(timer: Timer | undefined): void {
    if (!timer) return;
    this.#timers.remove(timer);
    this.#queueAlarm();
  }

  /** Returns a function that has `run` called once when the current callbacks are through. */
  batched(run: () => void): () => void {
    let queued = false;
    return () => {
      if (queued) return;
      queued = true;
      queueMicrotask(() => {
        queued = false;
        this.guard(run);
      });
    };
  }

  /** Calls `run`, and reports what it throws. */
  guard(run: () => void): void {
    try {
      run();
    } catch (error) {
      this.onError(error);
    }
  }

  /**
   * Awaits a call that blocks one of the runtime's threads. Under a limit on processes that may be
   * the only one, which our own wait needs too; so meanwhile this thread looks for events as well.
   */
  async whileBlocked<T>(call: Promise<T>): Promise<T> {
    this.#blockingCalls++;
    if (this.#watchdog === undefined || this.#watchdogPause > SHORTEST_PAUSE) {
      this.#armWatchdog(SHORTEST_PAUSE);
    }
    try {
      return await call;
    } finally {
      this.#blockingCalls--;
    }
  }

  /** Serves events until {@link stop}. */
  run(): Promise<void> {
    const serve = async () => {
      while (this.#running) await this.#poller.wait(this.#dispatch);
      this.#poller.close();
    };
    const served = serve();
    // The last wait may never get a thread.
    return Promise.race([
      served,
      this.#stopped.promise.then(() => this.#blockingCalls > 0 ? undefined : served),
    ]);
  }

  /** Ends {@link run}. */
  stop(): void {
    this.#running = false;
    clearTimeout(this.#watchdog);
    this.#poller.setAlarm(0);
    this.#stopped.resolve();
  }

  readonly #dispatch = (id: number, events: number): void => {
    if (id === 0) this.#ring();
    else this.guard(() => this.#watches.get(id)?.(events));
  };

  #armWatchdog(pause: number): void {
    clearTimeout(this.#watchdog);
    this.#watchdogPause = pause;
    this.#watchdog = setTimeout(() => {
      this.#watchdog = undefined;
      if (this.#blockingCalls === 0 || !this.#running) return;
      const found = this.#poller.poll(this.#dispatch);
      // If our wait has the thread, this ends it, and the call gets its turn.
      this.after(0, () => {});
      if (this.#running) {
        this.#armWatchdog(found > 0 ? SHORTEST_PAUSE : Math.min(2 * pause, LONGEST_PAUSE));
      }
    }, pause);
  }

  #ring(): void {
    const now = performance.now();
    for (let timer; (timer = this.#timers.first) && timer.due <= now;) {
      this.#timers.remove(timer);
      this.guard(timer.run);
    }
    // The alarm keeps ringing until it is set again.
    this.#alarm = NaN;
    this.#queueAlarm();
  }

  #queueAlarm(): void {
    if (this.#alarmQueued) return;
    this.#alarmQueued = true;
    queueMicrotask(() => {
      this.#alarmQueued = false;
      const due = this.#timers.first?.due ?? Infinity;
      if (this.#running && due !== this.#alarm) {
        this.#poller.setAlarm((this.#alarm = due) - performance.now());
      }
    });
  }
}
