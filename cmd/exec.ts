import { programOf, Resolver } from "../lib/launch/mod.ts";
import { exec } from "../lib/os/mod.ts";
import { pathsOf } from "./support/places.ts";
import { withInvokeStatuses } from "./support/statuses.ts";
import type { Call } from "./table.ts";
import { RcError } from "../lib/base/mod.ts";

/** `rc exec`. */
export function run(call: Call): Promise<number> {
  const [name, ...words] = call.operands;
  const argv = words[0] === "--" ? words.slice(1) : words;
  return withInvokeStatuses(async () => {
    if (argv.length === 0) {
      throw new RcError("usage", "exec needs a COMMAND", { fix: `rc exec ${name} sh` });
    }
    const resolver = Resolver.load(pathsOf(call), "supervised");
    exec(programOf(await resolver.complete(resolver.draft(resolver.membersOf(name)[0])), argv));
  });
}
