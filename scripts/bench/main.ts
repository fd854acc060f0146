// npm run bench [-- --only race,idle,commands,logs,scale,export] [--sizes 10,200,1000] [--rounds 3] [--peers runit,s6]
// idle is a column of the race of 200.

import { cpus, release, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { inScratch } from "../rig.ts";
import { commandStartUp } from "./commands.ts";
import { peers, rcForms } from "./contenders.ts";
import { exportTimes } from "./export.ts";
import { logThroughput } from "./logs.ts";
import { race } from "./race.ts";
import { scaling } from "./scale.ts";

const { values } = parseArgs({
  args: Deno.args.filter((arg) => arg !== "--"),
  options: {
    only: { type: "string", default: "race,idle,commands,logs,scale,export" },
    sizes: { type: "string", default: "10,200,1000" },
    rounds: { type: "string", default: "3" },
    peers: { type: "string", default: "runit,s6,supervisord,pm2" },
  },
});
const parts = values.only.split(",");
const rounds = Number(values.rounds);

const memory = Math.round(totalmem() / 2 ** 30);
console.log(
  `${cpus().length} × ${
    cpus()[0].model
  }, ${memory} GiB, Linux ${release()}, Deno ${Deno.version.deno}.`,
);
console.log(`Medians of ${rounds} rounds.`);

await inScratch(async (tools) => {
  const forms = await rcForms(tools);
  const others = (await peers()).filter(({ name }) => values.peers.split(",").includes(name));
  for (const size of parts.includes("race") ? values.sizes.split(",").map(Number) : []) {
    await race(forms, others, size, rounds, size === 200 && parts.includes("idle"));
  }
  if (parts.includes("commands")) await commandStartUp(forms, rounds);
  if (parts.includes("logs")) await logThroughput(forms, others, rounds);
  if (parts.includes("scale")) await scaling(forms, rounds);
  if (parts.includes("export")) await exportTimes(forms, rounds);
});
