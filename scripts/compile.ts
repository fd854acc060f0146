// Builds dist/rc, and tries it: compile.ts [--offline] [--target TRIPLE] [--output FILE]

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildBinary, TARGETS } from "./build/binary.ts";
import { offlineToolchain, PROVENANCE } from "./build/offline_toolchain.ts";
import { describeTrial } from "./build/trial.ts";
import { ROOT } from "./rig.ts";

const WITHOUT_DOWNLOAD = `Either:
- run \`npm run compile:offline\`, which needs only npm and builds a binary for testing, or
- set DENORT_BIN to a local denort ${Deno.version.deno}.`;

try {
  const { values: { offline, target, output = `${ROOT}/dist/rc` } } = parseArgs({
    args: Deno.args.filter((arg) => arg !== "--"),
    options: {
      offline: { type: "boolean" },
      target: { type: "string" },
      output: { type: "string" },
    },
  });
  if (target !== undefined && !TARGETS.includes(target)) {
    throw new Error(`--target must be ${TARGETS.join(" or ")}`);
  }
  if (offline && (target ?? Deno.build.target) !== TARGETS[0]) {
    throw new Error(`the offline runtime exists only for ${TARGETS[0]}`);
  }
  const chosen = Deno.env.get("DENORT_BIN");
  const trial = await buildBinary({
    output: resolve(output),
    target,
    ...offline
      ? await offlineToolchain(`${ROOT}/.cache/offline`)
      : { runtime: chosen && resolve(chosen) },
    withoutDownload: WITHOUT_DOWNLOAD,
  });
  console.log(`wrote ${output} (${(Deno.statSync(output).size / 1e6).toFixed(1)} MB)`);
  console.log([...describeTrial(trial), ...offline ? [PROVENANCE] : []].join("\n"));
} catch (error) {
  console.error(`cannot compile: ${error instanceof Error ? error.message : error}`);
  Deno.exit(1);
}
