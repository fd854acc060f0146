import { openToAll, pipe } from "../../os/mod.ts";
import { descriptorTarget } from "../../os/process/mod.ts";
import type { Logger, LogPipe } from "../logs/mod.ts";

/** Where the processes of one run write. */
export class RunOutput {
  readonly #logger: Logger;
  readonly #name: string;
  #pipes: LogPipe[] = [];
  #named?: { readonly logPipe: LogPipe; readonly pipe?: string };

  constructor(logger: Logger, name: string) {
    this.#logger = logger;
    this.#name = name;
    logger.beginRun(name);
  }

  /**
   * Descriptors for a new process, which the caller closes, and how /proc names the run's oldest
   * pipe that is still in use.
   */
  open(): { outputs: [number, number]; pipe?: string } {
    if (!this.#logger.captures) return { outputs: [1, 2] };
    this.flush();
    const { reader, writer } = pipe();
    // Opening /dev/stdout takes the right to open the pipe, whichever user the service has become.
    openToAll(writer);
    const logPipe = this.#logger.capture(this.#name, reader);
    this.#pipes = [...this.#pipes.filter(({ closed }) => !closed), logPipe];
    if (this.#named?.logPipe.closed !== false) {
      this.#named = { logPipe, pipe: descriptorTarget("self", reader) };
    }
    return { outputs: [writer, writer], pipe: this.#named!.pipe };
  }

  /** Logs all that has been written so far. */
  flush(): void {
    for (const logPipe of this.#pipes) logPipe.flush();
  }
}
