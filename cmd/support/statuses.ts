import { asRcError, type Fault } from "../../lib/base/mod.ts";
import { report } from "./output.ts";

const STATUSES: Readonly<Record<Fault, number>> = {
  "usage": 129,
  "no-stub": 130,
  "duplicate-stub": 131,
  "not-enabled": 132,
  "bad-conf": 133,
  "unreadable": 134,
  "bad-stub": 135,
  "unbound": 135,
  "bad-wrapper": 136,
  "exec": 137,
  "failure": 137,
};

/** Runs `invoke`, `exec` or `var`, with the exit statuses that rc_conf gave them. */
export async function withInvokeStatuses(work: () => Promise<void>): Promise<number> {
  try {
    await work();
    return 0;
  } catch (error) {
    const problem = asRcError(error);
    report(problem);
    return STATUSES[problem.fault];
  }
}
