// The only machine code in rc: a loop that makes the system calls of a table. JavaScript cannot run
// between clone and exec, so a child runs this instead.

import { libc, SystemError } from "../libc.ts";

/** The runner for each CPU, in hex. A test holds these to the assembly sources beside this file. */
export const MACHINE_CODE: Readonly<Record<typeof Deno.build.arch, string>> = {
  x86_64: "53554889fb4889f548833b007c3e488b03488b7b08488b7310488b53184c8b53204c8b43280f0548" +
    "8b4b38483b43307416b9480000004885c0790c48895d0048894508488b4b404801cbebbc5d5bc3",
  aarch64: "e90300aaea0301aa280140f9c801f8b7208540a9228d41a9241540f9010000d42b3143a91f000beb" +
    "a00000540c0980d26000f8b6490100a92c2140f929010c8bf2ffff17c0035fd6",
};

const mmap = libc("mmap", ["pointer", "usize", "i32", "i32", "i32", "i64"], "pointer");
const mprotect = libc("mprotect", ["pointer", "usize", "i32"], "i32");

const SIGNATURE = { parameters: ["buffer", "buffer"], result: "i32" } as const;

let runner: Deno.UnsafeFnPointer<typeof SIGNATURE> | undefined;

/** Runs rows up to one that ends the run, and returns the result of the last call. */
export function runRows(rows: BufferSource, record: BufferSource): number {
  return (runner ??= load()).call(rows, record);
}

function load(): Deno.UnsafeFnPointer<typeof SIGNATURE> {
  const [READ_WRITE, READ_EXECUTE, PRIVATE_ANONYMOUS] = [3, 5, 0x22];
  const code = MACHINE_CODE[Deno.build.arch].match(/../g)!.map((byte) => parseInt(byte, 16));
  const page = mmap(null, BigInt(code.length), READ_WRITE, PRIVATE_ANONYMOUS, -1, 0n)!;
  if (BigInt.asIntN(64, Deno.UnsafePointer.value(page)) === -1n) {
    throw new SystemError("load the step runner");
  }
  new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(page, code.length)).set(code);
  if (mprotect(page, BigInt(code.length), READ_EXECUTE) < 0) {
    throw new SystemError("load the step runner");
  }
  return new Deno.UnsafeFnPointer(page as Deno.PointerObject<typeof SIGNATURE>, SIGNATURE);
}
