import { causeOf } from "../base/mod.ts";
import { sendDatagram } from "../os/io/mod.ts";
import { monotonicMicroseconds } from "../os/io/monotonic_clock.ts";
import type { Loop } from "./loop.ts";
import { hasHadTurn, type Machine, runOf, stateOf } from "./machine/mod.ts";

/** A long one-shot must not hold up the machine's boot, or reach systemd's limit of 90 seconds. */
const LONGEST_START = 30_000;
/** Counting the services costs as much as there are, so changes are gathered for this long. */
const GATHERING_TIME = 50;
/** While we stop, each beat asks for the time of several. If we hang, the manager's limit applies. */
const [BEAT, EXTENSION] = [1000, 30_000];

/** Tells the supervisor's own manager, such as systemd, of its state, as sd_notify(3) does. */
export class ManagerNotifier {
  #state: "starting" | "ready" | "stopping" = "starting";
  #status = "";
  #reloads = 0;
  #looking = false;
  #complained = false;
  readonly #unsent: string[] = [];

  /** `address` is our `NOTIFY_SOCKET`. */
  constructor(
    private readonly address: string,
    private readonly loop: Loop,
    private readonly machine: Pick<Machine, "services" | "shuttingDown">,
    private readonly note: (text: string) => void,
  ) {
    loop.after(LONGEST_START, () => this.ready());
  }

  /** Ends the start. That happens by itself once each service is ready or has failed. */
  ready(): void {
    if (this.#state !== "starting") return;
    this.#state = "ready";
    this.#send("READY=1");
  }

  /** Call this when a service may have changed. */
  update(): void {
    if (this.machine.shuttingDown && this.#state !== "stopping") {
      this.#state = "stopping";
      this.#send("STOPPING=1");
      this.#askForTime();
    }
    if (this.#looking) return;
    this.#looking = true;
    this.loop.after(GATHERING_TIME, () => this.#look());
  }

  /** Says that a reload is under way for as long as `work` is. */
  async whileReloading<T>(work: () => Promise<T>): Promise<T> {
    if (this.#state !== "ready") return await work();
    if (this.#reloads++ === 0) this.#send(`RELOADING=1\nMONOTONIC_USEC=${monotonicMicroseconds()}`);
    try {
      return await work();
    } finally {
      if (--this.#reloads === 0 && this.#state === "ready") this.#send("READY=1");
    }
  }

  #look(): void {
    this.#looking = false;
    const services = [...this.machine.services.values()];
    const states = [...Map.groupBy(services, stateOf)].filter(([state]) => state !== "disabled");
    const status = states.sort(([a], [b]) => a < b ? -1 : 1)
      .map(([state, { length }]) => `${length} ${state}`).join(", ") || "no service is enabled";
    if (status !== this.#status) this.#send(`STATUS=${this.#status = status}`);
    // One that has no run waits for another's, or for something that is not coming.
    const awaited = services.some((service) =>
      service.spec.pending || (runOf(service) && !hasHadTurn(service))
    );
    if (!awaited) this.ready();
  }

  #askForTime(): void {
    this.#send(`EXTEND_TIMEOUT_USEC=${EXTENSION * 1000}`);
    this.loop.after(BEAT, () => this.#askForTime());
  }

  #send(message: string): void {
    if (this.#unsent.push(message) === 1) this.#flush();
  }

  #flush(): void {
    try {
      while (this.#unsent.length > 0) {
        if (!sendDatagram(this.address, this.#unsent[0])) {
          // A manager that reads nothing must not make us grow.
          this.#unsent.splice(0, Infinity, ...this.#unsent.filter(isStillNews));
          return void this.loop.after(BEAT, () => this.#flush());
        }
        this.#unsent.shift();
      }
    } catch (error) {
      this.#unsent.length = 0;
      if (!this.#complained) this.note(`NOTIFY_SOCKET: ${causeOf(error)}`);
      this.#complained = true;
    }
  }
}

function isStillNews(message: string, index: number, all: readonly string[]): boolean {
  const [key] = message.split("=", 1);
  return all.findLastIndex((other) => other.startsWith(key)) === index;
}
