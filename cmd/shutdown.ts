import { waitForInput } from "../lib/os/mod.ts";
import { isAlive } from "../lib/os/process/proc.ts";
import { ask } from "./support/control.ts";
import { printLines } from "./support/output.ts";
import type { Call } from "./table.ts";

/** How long the supervisor's process may outlast its socket, and how often to look. */
const [EXIT_TIME, PAUSE] = [5000, 5];

/** `rc shutdown`. */
export function run(call: Call): number {
  // The supervisor closes the connection when every service has stopped.
  const { peer } = ask(call, { command: "shutdown" }, () => true);
  // The exit of PID 1 would kill us, so that one waits for ours.
  for (let waited = 0; waited < EXIT_TIME && peer !== 1 && isAlive(peer); waited += PAUSE) {
    waitForInput([], PAUSE);
  }
  printLines(["the supervisor has stopped"]);
  return 0;
}
