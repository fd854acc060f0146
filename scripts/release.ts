// Writes an archive for each CPU, with checksums: release.ts [--output DIR]

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../package.json" with { type: "json" };
import { buildBinary } from "./build/binary.ts";
import { writeRelease } from "./build/release.ts";
import { ROOT } from "./rig.ts";

try {
  const { values: { output = `${ROOT}/dist` } } = parseArgs({
    args: Deno.args.filter((arg) => arg !== "--"),
    options: { output: { type: "string" } },
  });
  if (Deno.version.deno !== manifest.dependencies.deno) {
    throw new Error(`this is Deno ${Deno.version.deno}, not the pinned one; use npm run release`);
  }
  console.log((await writeRelease(resolve(output), buildBinary)).join("\n"));
} catch (error) {
  console.error(`cannot release: ${error instanceof Error ? error.message : error}`);
  Deno.exit(1);
}
