// As much of the ELF format as it takes to give a 64-bit program other libraries.

import { RcError, toBytes, toLatin1 } from "../base/mod.ts";

const SEGMENT = { LOAD: 1, DYNAMIC: 2, INTERP: 3 } as const;
const TAG = { NEEDED: 1, STRTAB: 5, STRSZ: 10, SONAME: 14, RPATH: 15, DEBUG: 21, RUNPATH: 29 };
const DYNAMIC_ENTRY_SIZE = 16;

/**
 * gcc's start-up code gives every program this weak symbol, for transactional memory. Nothing
 * defines it, under this name or another, so its bytes can hold a search path too.
 */
const SPARE_NAME = "_ITM_deregisterTMCloneTable";

/** A program or shared library, which is changed in place. */
export class Elf {
  readonly #view: DataView;
  readonly #segments: { type: number; offset: number; address: number; size: number }[];
  readonly #entries: { at: number; tag: number; value: number }[] = [];

  constructor(readonly bytes: Uint8Array<ArrayBuffer>) {
    const view = this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#segments = Array.from({ length: view.getUint16(56, true) }, (_, index) => {
      const at = this.#word(32) + index * view.getUint16(54, true);
      const [offset, address, size] = [8, 16, 32].map((field) => this.#word(at + field));
      return { type: view.getUint32(at, true), offset, address, size };
    });
    const { offset = 0, size = 0 } = this.#segment(SEGMENT.DYNAMIC) ?? {};
    for (let at = offset; at < offset + size && this.#word(at) !== 0; at += DYNAMIC_ENTRY_SIZE) {
      this.#entries.push({ at, tag: this.#word(at), value: this.#word(at + 8) });
    }
  }

  /** The libraries that it names. */
  get needed(): string[] {
    return this.#namesOf(TAG.NEEDED);
  }

  /** The name by which others ask for it, if it is a library. */
  get soname(): string | undefined {
    return this.#namesOf(TAG.SONAME)[0];
  }

  /** The path of the loader that it asks for. */
  get interpreter(): string | undefined {
    const segment = this.#segment(SEGMENT.INTERP);
    return segment && this.#textAt(segment.offset);
  }

  /**
   * Has it start through `interpreter`, and look for libraries in `folder` first. No byte moves, so
   * what `deno compile` appended stays where the runtime looks for it.
   */
  redirect(interpreter: string, folder: string): void {
    if (this.interpreter === interpreter) return;
    const segment = this.#segment(SEGMENT.INTERP), start = this.#strings;
    const table = this.bytes.subarray(start, start + (this.#entry(TAG.STRSZ)?.value ?? 0));
    const spare = toLatin1(table).indexOf(`\0${SPARE_NAME}\0`) + 1;
    // Only debuggers read DEBUG. Unlike RUNPATH, RPATH goes before LD_LIBRARY_PATH.
    const entry = this.#entry(TAG.RUNPATH) ?? this.#entry(TAG.RPATH) ?? this.#entry(TAG.DEBUG);
    const fits = segment && interpreter.length < segment.size && folder.length <= SPARE_NAME.length;
    if (!fits || !entry || spare === 0) {
      throw new RcError("failure", "this binary has no room for the path of its own libraries", {
        fix: "install it without --with-libc, in an image that has glibc",
      });
    }
    this.bytes.set(toBytes(interpreter.padEnd(segment.size, "\0")), segment.offset);
    table.set(toBytes(folder.padEnd(SPARE_NAME.length, "\0")), spare);
    this.#view.setBigUint64(entry.at, BigInt(TAG.RPATH), true);
    this.#view.setBigUint64(entry.at + 8, BigInt(spare), true);
  }

  /** Where the dynamic section's strings are in the file. */
  get #strings(): number {
    const wanted = this.#entry(TAG.STRTAB)?.value ?? 0;
    const segment = this.#segments.findLast(({ type, address }) =>
      type === SEGMENT.LOAD && address <= wanted
    );
    return segment ? wanted - segment.address + segment.offset : 0;
  }

  #namesOf(wanted: number): string[] {
    return this.#entries.filter(({ tag }) => tag === wanted)
      .map(({ value }) => this.#textAt(this.#strings + value));
  }

  #segment(wanted: number) {
    return this.#segments.find(({ type }) => type === wanted);
  }

  #entry(wanted: number) {
    return this.#entries.find(({ tag }) => tag === wanted);
  }

  #word(at: number): number {
    return Number(this.#view.getBigUint64(at, true));
  }

  #textAt(at: number): string {
    return toLatin1(this.bytes.subarray(at, this.bytes.indexOf(0, at)));
  }
}
