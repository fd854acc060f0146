import { RcError, toBytes, toText } from "../base/mod.ts";

/** Declares a libc function. Binding one costs a quarter of a millisecond, so it waits for use. */
export function libc<
  const Parameters extends readonly Deno.NativeType[],
  const Result extends Deno.NativeResultType,
  const Async extends boolean = false,
>(
  name: string,
  parameters: Parameters,
  result: Result,
  nonblocking?: Async,
): Bound<Parameters, Result, Async> {
  let call: ((...args: unknown[]) => unknown) | undefined;
  const lazy = (...args: unknown[]) => {
    if (!call) {
      // Before the call, or making the view could itself change errno.
      errnoView ??= viewErrno();
      const library = Deno.dlopen(LIBC, { call: { name, parameters, result, nonblocking } });
      keptOpen.push(library);
      call = library.symbols.call as (...args: unknown[]) => unknown;
    }
    return call!(...args);
  };
  return lazy as Bound<Parameters, Result, Async>;
}

type Bound<
  Parameters extends readonly Deno.NativeType[],
  Result extends Deno.NativeResultType,
  Async extends boolean,
> = (
  ...args: Deno.ToNativeParameterTypes<Parameters>
) => Async extends true ? Promise<Deno.FromNativeResultType<Result>>
  : Deno.FromNativeResultType<Result>;

const LIBC = "libc.so.6";
const keptOpen: unknown[] = [];
let errnoView: Int32Array | undefined;

function viewErrno(): Int32Array {
  const library = Deno.dlopen(LIBC, { __errno_location: { parameters: [], result: "pointer" } });
  keptOpen.push(library);
  return new Int32Array(
    Deno.UnsafePointerView.getArrayBuffer(library.symbols.__errno_location()!, 4),
  );
}

/** Where a function of libc is. */
export function addressOfFunction(name: string): bigint {
  const library = Deno.dlopen(LIBC, { address: { name, type: "pointer" } });
  keptOpen.push(library);
  return Deno.UnsafePointer.value(library.symbols.address);
}

/** The error numbers that callers tell apart. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EINTR: 4,
  E2BIG: 7,
  ENOEXEC: 8,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EEXIST: 17,
  ENODEV: 19,
  EINVAL: 22,
  ERANGE: 34,
  ELOOP: 40,
  ECONNREFUSED: 111,
} as const;

/** Why the last call on this thread failed. */
export function errno(): number {
  return errnoView![0];
}

/** Fails as a call would: sets {@link errno}, and returns -1. */
export function failWith(code: number): number {
  errnoView![0] = code;
  return -1;
}

/** For calls that an older libc has no function for. Newer calls have one number on every CPU. */
export const syscall: Bound<["i64", "i64", "i64", "i64"], "i32", false> = libc("syscall", [
  "i64",
  "i64",
  "i64",
  "i64",
], "i32");

const strerror = libc("strerror", ["i32"], "pointer");

/** A failed system call. */
export class SystemError extends RcError {
  /** Pass `code` if building `action` could call the system. */
  constructor(action: string, readonly code: number = errno(), fix?: string) {
    super("failure", `cannot ${action}: ${readCString(strerror(code)!)}`, { fix });
  }
}

/** Returns a call's result, or throws if it reports failure. */
export function checked(result: number, action: string): number {
  if (result < 0) throw new SystemError(action);
  return result;
}

/** `text` with its closing NUL. */
export function cString(text: string): Uint8Array<ArrayBuffer> {
  if (text.includes("\0")) throw new RcError("failure", "a name or value holds a NUL byte");
  return toBytes(`${text}\0`);
}

/** The text at `pointer`, byte for byte. */
export function readCString(pointer: Deno.PointerObject): string {
  const view = new Deno.UnsafePointerView(pointer);
  let length = 0;
  while (view.getUint8(length) !== 0) length++;
  const bytes = new Uint8Array(length);
  if (length > 0) view.copyInto(bytes);
  return toText(bytes);
}

/** Where a buffer is. The caller must keep it alive while the address is in use. */
export function addressOf(bytes: Uint8Array<ArrayBuffer>): bigint {
  return Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes));
}
