import { newStubPath } from "../lib/stubs/mod.ts";
import { convert, refuseClashes, writeConversion } from "../lib/import/mod.ts";
import { Resolver } from "../lib/launch/mod.ts";
import { print, printLines, warn } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc import`. */
export function run(call: Call): number {
  const paths = pathsOf(call);
  const resolver = Resolver.load(paths, "supervised");
  const conversion = convert(call.operands, [...resolver.names(), ...resolver.pools.keys()]);
  const dryRun = call.flags.has("dry-run");
  if (!dryRun) refuseClashes(conversion, resolver);
  const written = dryRun ? [] : writeConversion(conversion, paths);
  for (const remark of conversion.remarks) warn(`not carried over: ${remark}`);
  if (dryRun) {
    for (const [name, text] of conversion.stubs) {
      print(`==> ${newStubPath(paths.stubPath, name)} <==\n${text}\n`);
    }
    print(`==> ${paths.confPath.split(":").findLast(Boolean)} <==\n${conversion.conf}`);
  } else {printLines([
      ...written.map((file) => `wrote ${file}`),
      "next: rc check, then rc supervise",
    ]);}
  return 0;
}
