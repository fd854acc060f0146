// npm run soak [-- --faults 10000] [--seed 1] [--services 200]. RC_BIN names the rc to try.

import assert from "node:assert/strict";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { inScratch, processesIn, ROOT, sleep } from "../rig.ts";
import { checkpoint, memoryAtRest, refuseTwins } from "./census.ts";
import { FAULTS } from "./faults.ts";
import { Fleet } from "./fleet.ts";

const CHECKPOINTS = 20;
/** Between these checkpoints the supervisor is not killed or upgraded, so that a leak has time to show. */
const [QUIET_FROM, QUIET_TO] = [6, 18];
const [DESCRIPTOR_SLACK, MEGABYTE_SLACK] = [4, 8];

const { values } = parseArgs({
  args: Deno.args.filter((arg) => arg !== "--"),
  options: {
    faults: { type: "string", default: "10000" },
    seed: { type: "string", default: "1" },
    services: { type: "string", default: "200" },
  },
});
const perCheckpoint = Math.ceil(Number(values.faults) / CHECKPOINTS);

let state = Number(values.seed) >>> 0;
/** A linear congruential generator: small, and the same everywhere. */
function random(): number {
  return (state = Math.imul(state, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

function pickFault(quiet: boolean): string {
  const allowed = Object.entries(FAULTS).filter(([name]) =>
    !quiet || (name !== "supervisor SIGKILL" && name !== "upgrade")
  );
  let left = random() * allowed.reduce((sum, [, { weight }]) => sum + weight, 0);
  return allowed.find(([, { weight }]) => (left -= weight) < 0)![0];
}

function assertFlat(what: string, values: number[], slack: number): void {
  const shown = `${what}: ${values.map((value) => Math.round(value * 10) / 10).join(", ")}`;
  assert.ok(Math.max(...values) - values[0] <= slack, `grew: ${shown}`);
  console.log(`flat: ${shown}`);
}

async function soak(folder: string): Promise<void> {
  const fleet = new Fleet(
    folder,
    resolve(Deno.env.get("RC_BIN") ?? `${ROOT}/scripts/rc`),
    Number(values.services),
  );
  const tally = new Map<string, number>();
  const descriptors: number[] = [], megabytes: number[] = [];
  await fleet.boot();
  for (let point = 1; point <= CHECKPOINTS; point++) {
    const quiet = point > QUIET_FROM && point <= QUIET_TO;
    for (let count = 0; count < perCheckpoint; count++) {
      const name = pickFault(quiet);
      tally.set(name, (tally.get(name) ?? 0) + 1);
      await FAULTS[name].inflict(
        fleet,
        fleet.services[Math.floor(random() * fleet.services.length)],
        random,
      );
      if (count % 50 === 49 || name === "supervisor SIGKILL") refuseTwins(fleet);
    }
    const usage = await checkpoint(fleet);
    descriptors.push(usage.descriptors);
    if (quiet && (QUIET_TO - point) % 3 === 0) megabytes.push(await memoryAtRest(fleet));
    console.log(`${point * perCheckpoint} faults: ${usage.running} running, as they should`);
  }
  assertFlat("descriptors besides the services' pipes", descriptors, DESCRIPTOR_SLACK);
  assertFlat("MB of heap at rest", megabytes, MEGABYTE_SLACK);
  fleet.supervisor.kill("SIGTERM");
  assert.equal((await fleet.supervisor.status).code, 0);
  assert.deepEqual(processesIn(folder), []);
  assert.deepEqual(Deno.readTextFileSync(`${folder}/errors`).match(/.*internal error.*/g), null);
  console.log(
    `seed ${values.seed} held: ${
      [...tally].sort().map(([name, count]) => `${count} × ${name}`).join(", ")
    }`,
  );
}

const overTime = sleep(300_000 + Number(values.faults) * 100).then(() =>
  assert.fail("the soak ran over its time")
);
await inScratch((folder) => Promise.race([soak(folder), overTime]));
Deno.exit(0);
