import { dirname } from "node:path";
import { COMPILE_FLAGS } from "./flags.ts";
import { stageSource } from "./stage.ts";
import { runnerFor, type Trial, tryBinary } from "./trial.ts";

/** The systems that a binary can be for. */
export const TARGETS: readonly string[] = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

/** What to build, and with what. */
export interface Build {
  /** An absolute path. */
  readonly output: string;
  readonly target?: string;
  /** By default, this Deno. */
  readonly compiler?: string;
  /** By default, the compiler downloads its own. */
  readonly runtime?: string;
  /** What to say if that download fails. */
  readonly withoutDownload: string;
}

/** The compiler would obey these, and build what OTEL_DENO says into the program. */
const STEERING = /^(NODE_(?!EXTRA_CA_CERTS)|OTEL_|DENORT_BIN$)/;

/** Builds the binary and tries it. One that fails replaces nothing. No trial, if it cannot run here. */
export async function buildBinary(build: Build): Promise<Trial | undefined> {
  const { output, target, compiler = Deno.execPath(), runtime } = build;
  const env = Object.fromEntries(
    Object.entries(Deno.env.toObject()).filter(([name]) => !STEERING.test(name)),
  );
  Deno.mkdirSync(dirname(output), { recursive: true });
  // Deno embeds all of node_modules if it sees package.json, so it gets the source alone.
  const stage = Deno.makeTempDirSync({ prefix: "rc-compile-" });
  const drafts = Deno.makeTempDirSync({ dir: dirname(output), prefix: ".rc-draft-" });
  try {
    const { success, stderr } = await new Deno.Command(compiler, {
      args: [
        "compile",
        ...COMPILE_FLAGS,
        ...target ? ["--target", target] : [],
        // Commands are imported by computed names, which the compiler cannot follow.
        ...["--include", "cmd", "--include", "lib"],
        ...["--output", `${drafts}/rc`],
        stageSource(stage, env),
      ],
      cwd: stage,
      clearEnv: true,
      env: runtime ? { ...env, DENORT_BIN: runtime } : env,
    }).output();
    if (!success) throw new Error(explain(new TextDecoder().decode(stderr), build));
    const runner = await runnerFor(target);
    const trial = runner && await tryBinary([...runner, `${drafts}/rc`]);
    Deno.renameSync(`${drafts}/rc`, output);
    return trial;
  } finally {
    for (const folder of [stage, drafts]) Deno.removeSync(folder, { recursive: true });
  }
}

function explain(stderr: string, { runtime, withoutDownload }: Build): string {
  const cause = stderr.split("Stack backtrace")[0].trim();
  if (runtime || !/denort|download|sending request/i.test(cause)) return cause;
  return `${cause}\n\nDeno's runtime (denort) could not be downloaded. ${withoutDownload}`;
}
