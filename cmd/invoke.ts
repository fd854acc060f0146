import { programOf, Resolver } from "../lib/launch/mod.ts";
import { importLater } from "../lib/lazy.ts";
import { exec } from "../lib/os/mod.ts";
import { pathsOf } from "./support/places.ts";
import { withInvokeStatuses } from "./support/statuses.ts";
import type { Call } from "./table.ts";

/** `rc invoke`. */
export function run(call: Call): Promise<number> {
  const [name, ...args] = call.operands;
  return withInvokeStatuses(async () => {
    const launch = await Resolver.load(pathsOf(call), "invoked").resolve(name, args);
    if (!launch.script) exec(programOf(launch));
    const { scriptProgram } = await importLater("./launch/subr_script.ts");
    exec(scriptProgram(launch, launch.argv.slice(1)));
  });
}
