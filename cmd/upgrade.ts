import { absolute } from "../lib/base/mod.ts";
import { importLater } from "../lib/lazy.ts";
import { directCommand, invocation } from "../lib/os/self.ts";
import { type Consent, readHandover } from "../lib/supervisor/upgrade/mod.ts";
import { ask } from "./support/control.ts";
import { print, printLines } from "./support/output.ts";
import { type Call, FULL_VERSION } from "./table.ts";

const STATE_FD = 3;

/** `rc upgrade`. */
export async function run(call: Call): Promise<number> {
  if (call.flags.has("can-read-state")) return await consent();
  const [path] = call.operands;
  const { upgraded } = ask(call, {
    command: "upgrade",
    path: path === undefined ? undefined : absolute(path),
  });
  printLines([`upgraded from ${upgraded!.from} to ${upgraded!.to}`]);
  return 0;
}

/** Loads all that a successor needs, so that what would fail after the exec fails now. */
async function consent(): Promise<number> {
  await importLater("../cmd/supervise.ts");
  await importLater("./supervisor/runs/script_run.ts");
  const command = directCommand();
  readHandover(STATE_FD, invocation().environment);
  print(`${JSON.stringify({ version: FULL_VERSION, command } satisfies Consent)}\n`);
  return 0;
}
