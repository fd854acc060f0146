import {
  alive,
  inScratch,
  launch,
  numbered,
  processesIn,
  procField,
  signal,
  sleep,
  until,
  write,
} from "../rig.ts";
import type { Contender } from "./contenders.ts";
import { median, printTable, timed } from "./report.ts";

const KILLS = 9;
const HEADINGS = [
  "all running, ms",
  "restart, ms",
  "stop all, ms",
  "memory, MB",
  "after restarts, MB",
];
const COLUMNS = [...HEADINGS.keys()];
/** runit and s6 hold back the restart of a service that ran for less than a second. */
const SETTLE = 2500;

/** The reports that services write to a named pipe when they run. */
class Reports {
  readonly pids = new Map<string, number>();
  readonly #file: Deno.FsFile;
  #unfinished = "";

  constructor(path: string) {
    new Deno.Command("mkfifo", { args: ["-m", "666", path] }).outputSync();
    this.#file = Deno.openSync(path, { read: true, write: true });
  }

  /** Reads reports until `condition` holds. */
  async until(condition: () => boolean): Promise<void> {
    const piece = new Uint8Array(65536);
    // A supervisor that never gets there must not hang the benchmark.
    const timer = setTimeout(
      () => this.#file.writeSync(new TextEncoder().encode("timeout\n")),
      300_000,
    );
    while (!condition()) {
      const count = await this.#file.read(piece) ?? 0;
      const lines = (this.#unfinished + new TextDecoder().decode(piece.subarray(0, count))).split(
        "\n",
      );
      this.#unfinished = lines.pop()!;
      if (lines.includes("timeout")) throw new Error("the services did not report in time");
      for (const [name, pid] of lines.map((line) => line.split(" "))) {
        this.pids.set(name, Number(pid));
      }
    }
    clearTimeout(timer);
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }
}

/** Milliseconds to all running, to a restart and to all stopped; megabytes, twice; wake-ups a second. */
async function heat(
  contender: Contender,
  count: number,
  user: string | undefined,
  watchIdle: boolean,
): Promise<number[]> {
  return await inScratch(async (folder) => {
    Deno.chmodSync(folder, 0o755);
    const names = Array.from({ length: count }, (_, n) => `s${n}`);
    for (const name of names) {
      write(
        `${folder}/sv/${name}/service`,
        `#!/bin/sh\necho ${name} $$ >${folder}/reports\nexec sleep 100000\n`,
      );
    }
    const argv = contender.setUp(folder, names, user);
    using reports = new Reports(`${folder}/reports`);
    const start = performance.now();
    const supervisor = launch(folder, argv, contender.env);
    await reports.until(() => reports.pids.size === count);
    const allRunning = performance.now() - start;
    await sleep(SETTLE);
    const services = new Set(reports.pids.values());
    const own = processesIn(folder).filter((pid) => !services.has(pid));
    const megabytes = () =>
      own.reduce((sum, pid) => sum + procField(pid, "smaps_rollup", "Pss"), 0) / 1024;
    const memory = megabytes();

    const restarts: number[] = [];
    for (let kill = 0; kill < KILLS; kill++) {
      const name = names[Math.floor(kill * count / KILLS)], pid = reports.pids.get(name)!;
      restarts.push(
        await timed(() => (signal(pid, "SIGKILL"),
          reports.until(() => reports.pids.get(name) !== pid))
        ),
      );
      await sleep(50);
    }
    const memoryLater = megabytes();
    const wakeUps = watchIdle ? await idleWakeUps(own) : NaN;

    const left = [...reports.pids.values()];
    const stopAll = await timed(() => {
      supervisor.kill(contender.stopSignal);
      return until(`${contender.name} to stop`, () => {
        while (left.length > 0 && !alive(left.at(-1)!)) left.pop();
        return left.length === 0;
      });
    });
    return [allRunning, median(restarts), stopAll, memory, memoryLater, wakeUps];
  });
}

async function idleWakeUps(pids: number[]): Promise<number> {
  const switches = () =>
    new Map(
      pids.flatMap((pid) => numbered(`/proc/${pid}/task`)).map((
        task,
      ) => [task, procField(task, "status", "voluntary_ctxt_switches")]),
    );
  // Runtimes collect garbage and retire threads for a while after their last work.
  await sleep(45_000);
  const before = switches();
  await sleep(10_000);
  return [...switches()].reduce((sum, [task, count]) => sum + count - (before.get(task) ?? 0), 0) /
    10;
}

/** One contender's heats, with services as one user. */
interface Entry {
  readonly contender: Contender;
  readonly user?: string;
  readonly heats: number[][];
}

/** Races everyone with `count` services, as nobody and as our own user, and prints the medians. */
export async function race(
  forms: Contender[],
  peers: Contender[],
  count: number,
  rounds: number,
  idle: boolean,
): Promise<void> {
  const users = Deno.uid() === 0 ? ["nobody", undefined] : [undefined];
  if (Deno.uid() !== 0) console.log("Only root can run services as nobody; that race is left out.");
  const entries = [...forms, ...peers].flatMap((contender) =>
    users.map((user): Entry => ({ contender, user, heats: [] }))
  );
  for (let round = 0; round < rounds; round++) {
    for (const { contender, user, heats } of entries) {
      heats.push(await heat(contender, count, user, idle && round === 0 && user === users[0]));
    }
  }
  const heatsOf = (contender: Contender, user?: string) =>
    entries.find((entry) => entry.contender === contender && entry.user === user)!.heats;
  const medians = (contender: Contender, user?: string) =>
    COLUMNS.map((column) => median(heatsOf(contender, user).map((row) => row[column])));
  const divided = (
    label: string,
    values: number[],
    by: number[],
  ) => [label, ...values.map((value, column) => value / by[column])];
  for (const user of users) {
    const showIdle = idle && user === users[0];
    const best = COLUMNS.map((column) =>
      Math.min(...peers.map((peer) => medians(peer, user)[column]))
    );
    const ratios = forms.flatMap((form) => [
      ...peers.length > 0 ? [divided(`${form.name} ÷ best peer`, medians(form, user), best)] : [],
      ...user ? [divided(`${form.name} ÷ itself as root`, medians(form, user), medians(form))] : [],
    ]);
    printTable(
      `${count.toLocaleString("en-US")} services, as ${user ?? "the supervisor's user"}`,
      ["", ...HEADINGS, ...showIdle ? ["idle wake-ups/s"] : []],
      [
        ...[...forms, ...peers].map((contender) => [
          contender.name,
          ...medians(contender, user),
          ...showIdle ? [heatsOf(contender, user)[0][5]] : [],
        ]),
        ...ratios.map((row) => showIdle ? [...row, ""] : row),
      ],
    );
  }
}
