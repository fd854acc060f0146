import { concatBytes, printable, toBytes, toLatin1, toText } from "../../base/mod.ts";
import { NEWLINE, OWN_NAME, prefixed, TIME_LENGTH } from "./format.ts";
import { Tail } from "./tail.ts";

/** Which of the kept lines are wanted. */
export interface LineQuery {
  readonly names: ReadonlySet<string>;
  /** The last so many. */
  readonly count: number;
  /** Includes the supervisor's messages about these services. */
  readonly events: boolean;
  /** No line older than this timestamp. */
  readonly since: string;
}

/** A {@link History} as plain data. */
export type SavedHistory = readonly { name: string; earlier: string; ofRun: string }[];

/** An event is kept among its service's lines, in order, with this in place of the time's blank. */
const [EVENT_MARK, BLANK] = [0x2a, 0x20];

/** A read of this size is part of a flood. */
const FLOOD_SIZE = 16 * 1024;
/** How much of a timestamp tells its second. */
const SECOND_LENGTH = 19;

/** The last lines of every service, prefixed, for `rc logs`. */
export class History {
  readonly #prefixedTails = new Map<string, Tail>();
  /** The last lines of one service's flood in one second, which have no prefix yet. */
  #flood?: { readonly name: string; readonly time: string; readonly tail: Tail };

  /** Adds prefixed lines of a service's output. */
  add(name: string, lines: Uint8Array): void {
    if (!this.#tails.has(name)) this.#tails.set(name, new Tail());
    this.#tails.get(name)!.add(lines);
  }

  /** Adds lines that nothing else needs prefixed. Most of a flood is dropped before it gets there. */
  addRaw(name: string, time: string, lines: Uint8Array): void {
    const second = time.slice(0, SECOND_LENGTH);
    if (this.#flood?.name !== name || !this.#flood.time.startsWith(second)) {
      this.#endFlood();
      if (lines.length < FLOOD_SIZE) return this.add(name, prefixed(time, name, lines));
      this.#flood = { name, time, tail: new Tail() };
    }
    this.#flood.tail.add(lines);
  }

  /** Adds one of the supervisor's messages about a service. */
  addEvent(name: string, time: string, line: Uint8Array): void {
    this.#endFlood();
    const marked = prefixed(time, OWN_NAME, line);
    marked[TIME_LENGTH] = EVENT_MARK;
    this.add(name, marked);
  }

  /** Notes that a service's lines are those of a new run from here on. */
  beginRun(name: string): void {
    this.#tails.get(name)?.mark();
  }

  /** The last `count` lines of a service, or of its latest run, without their prefixes. */
  lastLines(name: string, count: number, ofRun: boolean): string[] {
    const tail = this.#tails.get(name);
    const prefixLength = TIME_LENGTH + toBytes(` ${printable(name)}: `).length;
    const block = (ofRun ? tail?.linesSinceMark : tail?.lines) ?? new Uint8Array();
    return lastOf(block, { count, events: false, since: "" }).map(({ bytes }) =>
      toText(bytes.subarray(prefixLength, -1))
    );
  }

  /** The lines that are wanted, in order of time. `unfinished` are further prefixed lines. */
  recent(query: LineQuery, unfinished: readonly Uint8Array[]): Uint8Array {
    const { names, count } = query;
    const blocks = [
      ...[...names].flatMap((name) => this.#tails.get(name)?.lines ?? []),
      ...unfinished,
    ];
    // Among very many services each gets a share, which bounds the time and memory of one request.
    const share = Math.min(count, Math.ceil(100_000 / blocks.length));
    const lines = blocks.flatMap((block) => lastOf(block, { ...query, count: share }));
    // One service's lines stay in their order even if the clock was set back.
    if (names.size > 1) lines.sort((a, b) => a.time < b.time ? -1 : Number(a.time > b.time));
    return concatBytes(lines.slice(Math.max(0, lines.length - count)).map(({ bytes }) => bytes));
  }

  /** Each service's lines from before its latest run, and since. */
  save(): SavedHistory {
    return [...this.#tails].map(([name, { lines, linesSinceMark }]) => ({
      name,
      earlier: toText(lines.subarray(0, lines.length - linesSinceMark.length)),
      ofRun: toText(linesSinceMark),
    }));
  }

  /** Takes a predecessor's lines. */
  restore(saved: SavedHistory): void {
    for (const { name, earlier, ofRun } of saved) {
      this.add(name, toBytes(earlier));
      this.beginRun(name);
      this.add(name, toBytes(ofRun));
    }
  }

  /** Frees the lines of a service that no longer exists. */
  forget(name: string): void {
    this.#tails.delete(name);
  }

  get #tails(): Map<string, Tail> {
    this.#endFlood();
    return this.#prefixedTails;
  }

  /** It spoils any borrowed bytes. */
  #endFlood(): void {
    if (!this.#flood) return;
    const { name, time, tail } = this.#flood;
    this.#flood = undefined;
    this.add(name, prefixed(time, name, tail.lines));
  }
}

function lastOf(
  block: Uint8Array,
  { count, events, since }: Omit<LineQuery, "names">,
): { time: string; bytes: Uint8Array }[] {
  const lines = [];
  for (let end = block.length; end > 0 && lines.length < count;) {
    const bytes = block.subarray(block.lastIndexOf(NEWLINE, end - 2) + 1, end);
    const time = toLatin1(bytes.subarray(0, TIME_LENGTH));
    end -= bytes.length;
    if (time < since) continue;
    if (bytes[TIME_LENGTH] !== EVENT_MARK) lines.push({ time, bytes });
    else if (events) lines.push({ time, bytes: bytes.with(TIME_LENGTH, BLANK) });
  }
  return lines.reverse();
}
