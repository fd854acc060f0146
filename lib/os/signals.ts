import { libc } from "./libc.ts";

const sysSignal = libc("signal", ["i32", "usize"], "usize");
const sigprocmask = libc("sigprocmask", ["i32", "buffer", "pointer"], "i32");

const NAMES =
  ("HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD " +
    "CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS").split(" ");
const RTMIN = 34;

/** The highest number of a signal. */
export const LAST_SIGNAL = 64;

/** The signals that `rc` itself needs by number. */
export const SIGNAL = { KILL: 9, TERM: 15, CHLD: 17, CONT: 18, STOP: 19 } as const;

/** The number of `TERM`, `sigterm`, `15` or `RTMIN+3`. */
export function signalNumber(text: string): number | undefined {
  const name = text.toUpperCase().replace(/^SIG/, "");
  const realTime = /^RTMIN(?:\+(\d+))?$/.exec(name);
  const number = realTime
    ? RTMIN + Number(realTime[1] ?? 0)
    : /^\d+$/.test(text)
    ? Number(text)
    : NAMES.indexOf(name) + 1;
  return number >= 1 && number <= LAST_SIGNAL ? number : undefined;
}

/** `TERM` for 15. */
export function signalName(number: number): string {
  return NAMES[number - 1] ?? (number >= RTMIN ? `RTMIN+${number - RTMIN}` : String(number));
}

/** Ignores signals, by name. */
export function ignoreSignals(...names: string[]): void {
  for (const name of names) sysSignal(signalNumber(name)!, 1n);
}

/** Keeps SIGUSR1 from opening Deno's debugger, through which any local user could run code as us. */
export function disarmDebugger(): void {
  // The runtime installs its handler with the first listener, and so would undo an earlier ignore.
  Deno.addSignalListener("SIGUSR1", () => {});
  ignoreSignals("USR1");
}

/** Clears the signal mask, which is inherited from whoever started us. */
export function unblockSignals(): void {
  const SET_MASK = 2;
  sigprocmask(SET_MASK, new Uint8Array(128), null);
}
