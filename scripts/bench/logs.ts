import { inScratch, launch, until, write } from "../rig.ts";
import type { Contender, RcForm } from "./contenders.ts";
import { median, printTable, timeCommand } from "./report.ts";

const [LINES, LINE_SIZE] = [2_000_000, 100];
const LAST_LINE = "the end\n";
/** A flood is short, so each round has several. */
const FLOODS = 3;

/** A supervisor that reads the service `s` through a pipe, and writes one file, with no rotation. */
interface Logging {
  readonly name: string;
  readonly contender: Contender | RcForm;
  /** The file, from the supervisor's folder. */
  readonly log: string;
  readonly flags?: readonly string[];
  readonly files?: Readonly<Record<string, string>>;
}

/** What each peer has to be told, by whether lines are stamped. s6-log's size is its largest. */
const PEERS: Record<"raw" | "stamped", Record<string, Omit<Logging, "contender">>> = {
  raw: { supervisord: { name: "supervisord", log: "s.log" } },
  stamped: {
    runit: {
      name: "svlogd -tt",
      log: "sv/s/log/current",
      files: { "sv/s/log/run": "#!/bin/sh\nexec svlogd -tt .\n", "sv/s/log/config": "s0\n" },
    },
    s6: {
      name: "s6-log T",
      log: "sv/s/log/main/current",
      files: { "sv/s/log/run": "#!/bin/sh\nexec s6-log s268435455 T ./main\n" },
    },
  },
};

function endsWithLastLine(path: string): boolean {
  using file = Deno.openSync(path);
  const end = new Uint8Array(LAST_LINE.length);
  file.seekSync(-end.length, Deno.SeekMode.End);
  file.readSync(end);
  return new TextDecoder().decode(end) === LAST_LINE;
}

/** Megabytes a second that reach the file from one service, and how long `rc status` takes meanwhile. */
function flood(
  { contender, log, flags = [], files = {} }: Logging,
  askStatus: boolean,
): Promise<{ rate: number; lost: number; status: number[] }> {
  return inScratch(async (folder) => {
    const source = `yes ${"x".repeat(LINE_SIZE - 1)} 2>/dev/null | head -c ${LINES * LINE_SIZE}`;
    write(
      `${folder}/sv/s/service`,
      `#!/bin/sh\ncd ${folder}\n${source} >lines\nprintf '${LAST_LINE}' >>lines\n: >ready\n` +
        "read go <gate\ncat lines\nexec sleep 100000\n",
    );
    new Deno.Command("mkfifo", { args: [`${folder}/gate`] }).outputSync();
    const argv = [...contender.setUp(folder, ["s"]), ...flags];
    for (const [name, text] of Object.entries(files)) write(`${folder}/${name}`, text);
    launch(folder, argv, contender.env, log === "output" ? log : "/dev/null");
    await until("the service", () => Deno.statSync(`${folder}/ready`), 20);
    const start = performance.now();
    Deno.writeTextFileSync(`${folder}/gate`, "\n");
    let seconds = 0;
    const done = until("every line", () => endsWithLastLine(`${folder}/${log}`), 5)
      .finally(() => seconds = (performance.now() - start) / 1000);
    const status: number[] = [];
    while (askStatus && "program" in contender && seconds === 0) {
      status.push(await timeCommand([contender.program, "status"], folder, contender.env));
    }
    await done;
    const { stdout } = await new Deno.Command("wc", { args: ["-l", log], cwd: folder }).output();
    return {
      rate: LINES * LINE_SIZE / 1e6 / seconds,
      lost: LINES + 1 - parseInt(new TextDecoder().decode(stdout)),
      status,
    };
  });
}

/** `rc status` is timed in floods of its own, as it takes CPU from them. */
async function compare(title: string, own: Logging[], peers: Logging[], rounds: number) {
  const results = [...own, ...peers].map((logging) => ({
    logging,
    rates: [] as number[],
    lost: 0,
    status: [] as number[],
  }));
  for (let turn = 0; turn < rounds * FLOODS; turn++) {
    for (const result of results) {
      const { rate, lost } = await flood(result.logging, false);
      result.rates.push(rate);
      result.lost += lost;
      if (turn % FLOODS > 0 || !own.includes(result.logging)) continue;
      result.status.push(...(await flood(result.logging, true)).status);
    }
  }
  const best = Math.max(...results.slice(own.length).map(({ rates }) => median(rates)));
  printTable(
    title,
    [
      "",
      "MB/s",
      "slowest",
      "fastest",
      "÷ best peer",
      "lines lost",
      "rc status meanwhile, ms",
      "slowest, ms",
    ],
    results.map(({ logging, rates, lost, status }) => [
      logging.name,
      median(rates),
      Math.min(...rates),
      Math.max(...rates),
      peers.length > 0 ? median(rates) / best : "",
      lost,
      ...status.length > 0 ? [median(status), Math.max(...status)] : ["", ""],
    ]),
  );
}

/** Compares log throughput, like with like: bytes as they come, and lines with a time. */
export async function logThroughput(
  forms: RcForm[],
  peers: Contender[],
  rounds: number,
): Promise<void> {
  const peersFor = (kind: keyof typeof PEERS) =>
    peers.flatMap((contender) =>
      PEERS[kind][contender.name] ? { ...PEERS[kind][contender.name], contender } : []
    );
  const toFile = (format: string) =>
    forms.map((contender): Logging => ({
      name: contender.name,
      contender,
      log: "s.log",
      flags: ["--log-format", format],
      files: { "rc.conf": 's_ENABLED="YES"\nRC_LOG_FILE="s.log"\nRC_LOG_SIZE="0"\n' },
    }));
  const toOutput = forms.map((contender) => ({
    name: `${contender.name}, to stdout`,
    contender,
    log: "output",
  }));
  await compare("Raw logs", toFile("raw"), peersFor("raw"), rounds);
  await compare("Stamped logs", [...toFile("prefix"), ...toOutput], peersFor("stamped"), rounds);
}
