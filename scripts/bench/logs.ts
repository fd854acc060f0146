import { inScratch, launch, until, write } from "../rig.ts";
import type { Contender, RcForm } from "./contenders.ts";
import { median, printTable, timeCommand } from "./report.ts";

const [LINES, LINE_SIZE] = [2_000_000, 100];
const PREFIX_SIZE = "2000-01-01T00:00:00.000Z s: ".length;

/** Megabytes a second that reach the disk from one service, and how long `rc status` takes meanwhile. */
async function flood(
  contender: Contender | RcForm,
  askStatus: boolean,
): Promise<{ rate: number; lost: number; status: number[] }> {
  return await inScratch(async (folder) => {
    const source = `yes ${"x".repeat(LINE_SIZE - 1)} 2>/dev/null | head -c ${LINES * LINE_SIZE}`;
    write(
      `${folder}/sv/s/service`,
      `#!/bin/sh\n${source} >lines\n: >ready\nread go <gate\ncat lines\nexec sleep 100000\n`,
    );
    new Deno.Command("mkfifo", { args: [`${folder}/gate`] }).outputSync();
    launch(folder, contender.setUp(folder, ["s"]), contender.env);
    await until("the service", () => Deno.statSync(`${folder}/ready`), 20);
    const [log, size] = "program" in contender
      ? ["output", LINE_SIZE + PREFIX_SIZE]
      : ["s.log", LINE_SIZE];
    const start = performance.now();
    Deno.writeTextFileSync(`${folder}/gate`, "\n");
    let seconds = 0;
    const done = until(
      "every line",
      () => Deno.statSync(`${folder}/${log}`).size >= LINES * size,
      5,
    )
      .finally(() => seconds = (performance.now() - start) / 1000);
    const status: number[] = [];
    while (askStatus && "program" in contender && seconds === 0) {
      status.push(await timeCommand([contender.program, "status"], folder, contender.env));
    }
    await done;
    const { stdout } = await new Deno.Command("wc", { args: ["-l", log], cwd: folder }).output();
    return {
      rate: LINES * LINE_SIZE / 1e6 / seconds,
      lost: LINES - parseInt(new TextDecoder().decode(stdout)),
      status,
    };
  });
}

/** Compares log throughput. `rc status` is timed in floods of their own, as it takes CPU from them. */
export async function logThroughput(contenders: Contender[], rounds: number): Promise<void> {
  const results = contenders.map((contender) => ({
    contender,
    rates: [] as number[],
    lost: 0,
    status: [] as number[],
  }));
  for (let round = 0; round < rounds; round++) {
    for (const result of results) {
      const { rate, lost } = await flood(result.contender, false);
      result.rates.push(rate);
      result.lost += lost;
      if ("program" in result.contender) {
        result.status.push(...(await flood(result.contender, true)).status);
      }
    }
  }
  const peer = results.find(({ contender }) => contender.name === "supervisord")?.rates;
  printTable(
    "Logs through one service",
    ["", "MB/s", "÷ supervisord", "lines lost", "rc status meanwhile, median ms", "slowest, ms"],
    results.map(({ contender, rates, lost, status }) => [
      contender.name,
      median(rates),
      peer ? median(rates) / median(peer) : "",
      lost,
      ...status.length > 0 ? [median(status), Math.max(...status)] : ["", ""],
    ]),
  );
}
