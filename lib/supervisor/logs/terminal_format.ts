// Lines as a person at a terminal wants them. `rc logs` uses this too, so it imports little.

import { toBytes, toText } from "../../base/mod.ts";

const COLOURS = [36, 33, 32, 35, 34, 96, 93, 92, 95, 94];
const DIM = 2;
const WIDEST = 24;

/** Turns prefixed lines into ones with a short local time and aligned, coloured names. */
export class TerminalFormat {
  readonly #colours = new Map<string, number>();
  #width = 0;
  #unfinished = "";

  /** `ownName` is what the supervisor's messages go by. */
  constructor(private readonly ownName: string, private readonly coloured: boolean) {
    this.#width = ownName.length;
  }

  /** Makes room for names before their first line, and gives them their colours in this order. */
  expect(names: Iterable<string>): void {
    for (const name of names) {
      if (name === this.ownName || this.#colours.has(name)) continue;
      this.#colours.set(name, COLOURS[this.#colours.size % COLOURS.length]);
      this.#width = Math.min(Math.max(this.#width, name.length), WIDEST);
    }
  }

  /** Reformats the lines that end in `bytes`. What follows them waits for the next call. */
  format(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
    const lines = (this.#unfinished + toText(bytes)).split("\n");
    this.#unfinished = lines.pop()!;
    return toBytes(lines.map((line) => `${this.#line(line)}\n`).join(""));
  }

  #line(line: string): string {
    const [, time, name, text] = /^(\S{23}Z) (.*?): (.*)$/s.exec(line) ?? [];
    if (time === undefined) return line;
    this.expect([name]);
    const local = new Date(time).toTimeString().slice(0, "00:00:00".length);
    const label = `${name.padEnd(this.#width)} |`;
    return `${this.#paint(local, DIM)} ${
      this.#paint(label, this.#colours.get(name) ?? DIM)
    } ${text}`;
  }

  #paint(text: string, colour: number): string {
    return this.coloured ? `\x1b[${colour}m${text}\x1b[0m` : text;
  }
}
