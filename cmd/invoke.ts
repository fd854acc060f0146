import { RcError } from "../lib/base/mod.ts";
import {
  commandProgram,
  LISTEN_PID,
  partialLaunch,
  preparesItself,
  programOf,
  Resolver,
  showExit,
  withSocketVariables,
} from "../lib/launch/mod.ts";
import { importLater } from "../lib/lazy.ts";
import { exec, type Program } from "../lib/os/mod.ts";
import { pathsOf } from "./support/places.ts";
import { withInvokeStatuses } from "./support/statuses.ts";
import type { Call } from "./table.ts";

/** `rc invoke`. */
export function run(call: Call): Promise<number> {
  const [name, ...args] = call.operands;
  return withInvokeStatuses(async () => {
    const resolver = Resolver.load(pathsOf(call), "invoked");
    resolver.requireEnabled(name);
    const draft = resolver.draft(name, args), partial = partialLaunch(draft);
    const mendable = draft.problems.length > 0 && partial && preparesItself(partial.settings);
    let launch = mendable ? partial : await resolver.resolve(name, args, draft);
    if (launch.settings.prepare) {
      await prepare(commandProgram(launch, launch.settings.prepare));
      // It may have written the environment file.
      launch = await resolver.resolve(name, args);
    }
    if (launch.settings.listen.length > 0) {
      const { listenOn } = await importLater("./os/io/listening.ts");
      const env = withSocketVariables(launch).set(LISTEN_PID, String(Deno.pid));
      exec({ ...programOf(launch), env }, launch.settings.listen.map(listenOn));
    }
    if (!launch.script) exec(programOf(launch));
    const { scriptProgram } = await importLater("./launch/subr_script.ts");
    exec(scriptProgram(launch, launch.argv.slice(1)));
  });
}

async function prepare(program: Program): Promise<void> {
  const { runInForeground } = await importLater("./os/process/mod.ts");
  const exit = runInForeground(program);
  if (exit.status !== 0) throw new RcError("exec", `RC_PREPARE ${showExit(exit)}`);
}
