// A mark says which supervisor, and which of its runs, a process descends from. Its bits are:
// 62, always set, so that as a limit it is as good as none; 33 to 61, the supervisor's random id;
// 32, set if the process may outlive its run (RC_KILL=main); 0 to 31, the run's serial number.

const SPARED = 1n << 32n;

/** Holds the mark too, for a script, which has no `RCVAR_ARGV0` to be known by. */
export const MARK_VARIABLE = "RC_MARK";

/** Gives out one supervisor's marks. */
export class Marks {
  /** `issuer` is the part that all its marks share, and `serial` that of the last one. */
  constructor(
    readonly issuer: number = 2 ** 29 + Math.floor(Math.random() * 2 ** 29),
    public serial = 0,
  ) {}

  /** A mark for a new run. */
  next(spared: boolean): bigint {
    this.serial = (this.serial + 1) % 2 ** 32;
    return BigInt(this.issuer) << 33n | (spared ? SPARED : 0n) | BigInt(this.serial);
  }
}

/** The supervisor that gave out a mark. */
export function issuerOf(mark: bigint): number {
  return Number(mark >> 33n);
}

/** Whether a process with this mark is left alone unless it is a main process. */
export function isSpared(mark: bigint): boolean {
  return (mark & SPARED) !== 0n;
}
