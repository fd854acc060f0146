import { descriptorTarget, environmentOf, markOf } from "../../os/process/mod.ts";
import { cgroupMarksOf } from "./cgroups.ts";
import { MARK_VARIABLE } from "./marks.ts";

/** Finds the mark of the run that has a log pipe, as /proc names it, or a service's prefix. */
export interface MarkIndex {
  byPipe(pipe: string): bigint | undefined;
  /** Only for our own descendants: under another supervisor, the same prefix is another service's. */
  byPrefix?(prefix: string): bigint | undefined;
}

/**
 * The marks that a process shows, the surest first. A program can shed each kind of evidence: PAM
 * resets limits, `su -` clears the environment, and a daemon closes its output.
 */
export function* marksShownBy(pid: number, index: MarkIndex): Generator<bigint> {
  const limit = markOf(pid);
  if (limit !== undefined) yield limit;
  yield* cgroupMarksOf(pid);
  const environment = environmentOf(pid);
  const [variable = "", prefix] = [environment.get(MARK_VARIABLE), environment.get("RCVAR_ARGV0")];
  if (/^\d{1,20}$/.test(variable)) yield BigInt(variable);
  const pipes = [1, 2].flatMap((fd) => descriptorTarget(pid, fd) ?? []);
  yield* [...pipes.map(index.byPipe), prefix ? index.byPrefix?.(prefix) : undefined]
    .filter((mark) => mark !== undefined);
}
