// Runs a new binary, as it is and with the variables that Deno's runtime may take for its own.

import { inScratch, stub, write } from "../rig.ts";

/** What was learnt of a binary that works. */
export interface Trial {
  readonly version: string;
  /** For each variable that was tried, how it steers the binary, if it does. */
  readonly steering: ReadonlyMap<string, string | undefined>;
}

/** It may be emulated. */
const PATIENCE = 120_000;
const QEMU = ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu"];

const SUPERVISE = { args: ["supervise", "greeter"], shows: " greeter: hello\n" };
/** Together they use FFI, the step runner, the embedded rc.subr and both libraries. */
const STEPS = [
  SUPERVISE,
  { args: ["subr"], shows: "run_rc_command" },
  { args: ["export", "kubernetes"], shows: "kind: CronJob" },
];
const FILES = {
  "rc.d/greeter": stub("echo hello"),
  "rc.conf": "greeter_ENABLED=YES\ngreeter_RC_CRITICAL=YES\nRC_IMAGE=image\n" +
    "job_ALIASES=greeter\njob_RC_SCHEDULE=@daily\n",
  "intruder.cjs": 'require("node:fs").writeFileSync("intruded", "");\n',
};

/** The words that run a program for `target` here, if that is possible. */
export async function runnerFor(target: string | undefined): Promise<string[] | undefined> {
  if (target === undefined || target === Deno.build.target) return [];
  const args = [...QEMU.slice(1), `${QEMU[2]}/lib/libc.so.6`];
  const result = await new Deno.Command(QEMU[0], { args }).output().catch(() => undefined);
  return target.startsWith("aarch64") && result?.success ? QEMU : undefined;
}

/** Throws unless the program that `command` runs works as rc. */
export function tryBinary(command: readonly string[]): Promise<Trial> {
  return inScratch(async (folder) => {
    for (const [name, text] of Object.entries(FILES)) write(`${folder}/${name}`, text);
    let patience = PATIENCE;
    const run = (step: typeof SUPERVISE, env = {}) =>
      runStep(command, step, { cwd: folder, env }, patience);
    const pass = async (step: typeof SUPERVISE) => {
      const { stdout, failure } = await run(step);
      if (failure) throw new Error(`the binary does not work: ${failure}`);
      return stdout.trim();
    };
    const version = await pass({ args: ["--version"], shows: "(Deno " });
    const start = performance.now();
    for (const step of STEPS) await pass(step);
    // A runtime that is steered may hang.
    patience = 5000 + 3 * (performance.now() - start);
    let reported = false;
    await using collector = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      () => (reported = true, new Response()),
    );
    const intruder = `${folder}/intruder.cjs`;
    const trials = {
      NODE_CHANNEL_FD: { NODE_CHANNEL_FD: "99", DENO_INTERNAL_CHILD_ENTRYPOINT: intruder },
      NODE_OPTIONS: { NODE_OPTIONS: `--require "${intruder}"` },
      OTEL_DENO: {
        OTEL_DENO: "true",
        OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.addr.port}`,
        OTEL_METRIC_EXPORT_INTERVAL: "1",
      },
    };
    const steering = new Map<string, string | undefined>();
    for (const [name, env] of Object.entries(trials)) {
      const { failure } = await run(SUPERVISE, env);
      const intruded = await Deno.remove(`${folder}/intruded`).then(() => true, () => false);
      steering.set(
        name,
        intruded ? "it runs other code" : reported ? "it sends telemetry" : failure,
      );
    }
    return { version, steering };
  });
}

/** A trial's result, as lines. */
export function describeTrial(trial: Trial | undefined): string[] {
  if (!trial) return ["It has NOT been tried: that takes its own CPU, or qemu-user with its libc."];
  return [
    `tried ${trial.version}: it supervises, and has its libraries`,
    ...[...trial.steering].map(([name, how]) =>
      how ? `${name} steers it: ${how}` : `${name} does not steer it`
    ),
  ];
}

async function runStep(
  [program, ...first]: readonly string[],
  { args, shows }: typeof SUPERVISE,
  { cwd, env }: { cwd: string; env: Record<string, string> },
  patience: number,
): Promise<{ stdout: string; failure?: string }> {
  const child = new Deno.Command(program, {
    args: [...first, ...args],
    cwd,
    clearEnv: true,
    env: { PATH: Deno.env.get("PATH") ?? "", TMPDIR: cwd, ...env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const timer = setTimeout(() => child.kill("SIGKILL"), patience);
  const output = await child.output().finally(() => clearTimeout(timer));
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) =>
    new TextDecoder().decode(bytes)
  );
  if (output.success && stdout.includes(shows)) return { stdout };
  const end = output.success
    ? `does not print ${JSON.stringify(shows)}`
    : `ends with ${output.signal ?? `status ${output.code}`}`;
  const said = stderr.trim().split("\n").findLast((line) => /error|panic|^rc: /i.test(line));
  return { stdout, failure: `rc ${args.join(" ")} ${end}${said ? `: ${said}` : ""}` };
}
