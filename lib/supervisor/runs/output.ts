import type { Launch } from "../../launch/mod.ts";
import { pseudoTerminal } from "../../os/io/mod.ts";
import { close, duplicateFrom, giveTo, openToAll, pipe } from "../../os/mod.ts";
import { descriptorTarget } from "../../os/process/mod.ts";
import type { Logger, LogPipe, Stream } from "../logs/mod.ts";
import type { Streams } from "../processes/mod.ts";
import type { SavedOutput } from "./run.ts";

/** Where the processes of one run write. */
export class RunOutput {
  readonly #logger: Logger;
  readonly #name: string;
  #pipes: LogPipe[] = [];
  #named?: { readonly logPipe: LogPipe; readonly pipe?: string };
  /** A terminal that nobody has open reads as ended, and closing it would hang the service up. */
  readonly #heldTerminals: number[] = [];

  constructor(logger: Logger, name: string) {
    this.#logger = logger;
    this.#name = name;
  }

  /** Its descriptors, for a successor. */
  save(): SavedOutput {
    return {
      pipes: this.#pipes.filter(({ closed }) => !closed).map(({ fd }) => fd),
      terminals: this.#heldTerminals,
    };
  }

  /** Takes a predecessor's. `pipes` are the logger's. */
  restore(saved: SavedOutput, pipes: ReadonlyMap<number, LogPipe>): void {
    this.#pipes = saved.pipes.flatMap((fd) => pipes.get(fd) ?? []);
    this.#heldTerminals.push(...saved.terminals);
    const logPipe = this.#pipes.at(-1);
    if (logPipe && saved.terminals.length === 0) {
      this.#named = { logPipe, pipe: descriptorTarget("self", logPipe.fd) };
    }
  }

  /** How /proc names the run's oldest pipe that is still in use. */
  get pipe(): string | undefined {
    return this.#named?.pipe;
  }

  /** Descriptors for a new process. The caller closes them. */
  open({ settings, credentials }: Launch): Streams {
    if (!this.#logger.captures(settings)) return { descriptors: [undefined, 1, 2] };
    this.flush();
    const separate = settings.stderr === "separate";
    const errors = separate ? this.#capture(pipe(), "stderr") : undefined;
    try {
      const ends = settings.tty ? pseudoTerminal() : pipe();
      const output = this.#capture(ends, separate ? "stdout" : undefined);
      if (!settings.tty) {
        if (this.#named?.logPipe.closed !== false) {
          this.#named = {
            logPipe: this.#pipes.at(-1)!,
            pipe: descriptorTarget("self", ends.reader),
          };
        }
        openToAll(output);
        return { descriptors: [undefined, output, errors ?? output] };
      }
      if (credentials) giveTo(output, credentials);
      this.#heldTerminals.push(duplicateFrom(output, 3));
      return { descriptors: [output, output, errors ?? output], onTerminal: true };
    } catch (error) {
      if (errors !== undefined) close(errors);
      throw error;
    }
  }

  /** Logs all that has been written so far. */
  flush(): void {
    for (const logPipe of this.#pipes) logPipe.flush();
  }

  /** Call it when the run is gone. */
  close(): void {
    this.flush();
    this.#heldTerminals.splice(0).forEach(close);
  }

  #capture({ reader, writer }: { reader: number; writer: number }, stream?: Stream): number {
    if (stream === "stderr") openToAll(writer);
    const logPipe = this.#logger.capture(this.#name, reader, stream);
    this.#pipes = [...this.#pipes.filter(({ closed }) => !closed), logPipe];
    return writer;
  }
}
