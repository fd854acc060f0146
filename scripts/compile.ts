// Builds dist/rc: compile.ts [--offline] [--target TRIPLE] [--output FILE]

import { cpSync, readdirSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { COMPILE_FLAGS } from "./build/flags.ts";
import { offlineToolchain, PROVENANCE } from "./build/offline_toolchain.ts";

const ROOT = resolve(import.meta.dirname!, "..");
const TARGETS = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

/** What `libraryFile` looks for. */
const LIBRARY_FILES = [
  "croner/LICENSE",
  "croner/dist/croner.umd.js",
  "yaml/LICENSE",
  "yaml/browser/dist",
];

async function compile(): Promise<void> {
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
  const toolchain = offline ? await offlineToolchain(`${ROOT}/.cache/offline`) : undefined;

  // Deno embeds all of node_modules if it sees package.json, so it gets the source alone.
  const stage = Deno.makeTempDirSync({ prefix: "rc-compile-" });
  try {
    const entry = stageSource(stage);
    Deno.mkdirSync(dirname(resolve(output)), { recursive: true });
    const { success, stderr } = await new Deno.Command(toolchain?.compiler ?? Deno.execPath(), {
      args: [
        "compile",
        ...COMPILE_FLAGS,
        ...target ? ["--target", target] : [],
        // Commands are imported by computed names, which the compiler cannot follow.
        ...["--include", "cmd", "--include", "lib"],
        "--output",
        resolve(output),
        entry,
      ],
      cwd: stage,
      env: toolchain ? { DENORT_BIN: toolchain.runtime } : {},
    }).output();
    if (!success) throw new Error(explain(new TextDecoder().decode(stderr)));
  } finally {
    Deno.removeSync(stage, { recursive: true });
  }
  console.log(`wrote ${output} (${(Deno.statSync(output).size / 1e6).toFixed(1)} MB)`);
  if (offline) console.log(PROVENANCE);
}

/**
 * Copies the source, and returns its entry point. As JavaScript it takes a third of the room, since
 * Deno embeds TypeScript along with its translation and a source map. An older Deno cannot do that.
 */
function stageSource(stage: string): string {
  const files = ["cmd", "lib"].flatMap((folder) =>
    readdirSync(`${ROOT}/${folder}`, { recursive: true, encoding: "utf8" }).map((file) =>
      `${folder}/${file}`
    )
  ).filter((file) => Deno.statSync(`${ROOT}/${file}`).isFile).concat("main.ts");
  const { success } = new Deno.Command(Deno.execPath(), {
    args: [
      "transpile",
      "--no-config",
      "--outdir",
      stage,
      ...files.filter((file) => file.endsWith(".ts")),
    ],
    cwd: ROOT,
  }).outputSync();
  for (const file of files) {
    Deno.mkdirSync(dirname(`${stage}/${file}`), { recursive: true });
    if (success && file.endsWith(".ts")) {
      const path = `${stage}/${file.slice(0, -2)}js`;
      Deno.writeTextFileSync(
        path,
        Deno.readTextFileSync(path).replace(/("\.\.?\/[\w./]+)\.ts"/g, '$1.js"'),
      );
    } else Deno.copyFileSync(`${ROOT}/${file}`, `${stage}/${file}`);
  }
  const parts = files.filter((file) => /^lib\/subr\/.*\.(sh|awk)$/.test(file))
    .map((file) => [basename(file), Deno.readTextFileSync(`${ROOT}/${file}`)]);
  const ending = success ? "js" : "ts";
  Deno.writeTextFileSync(
    `${stage}/lib/subr/parts.${ending}`,
    `// @ts-nocheck\nexport const readPart = (file) => new Map(${
      JSON.stringify(parts)
    }).get(file);\n`,
  );
  for (const path of LIBRARY_FILES) {
    cpSync(`${ROOT}/node_modules/${path}`, `${stage}/lib/libraries/${path}`, { recursive: true });
  }
  return `main.${ending}`;
}

function explain(stderr: string): string {
  const cause = stderr.split("Stack backtrace")[0].trim();
  if (!/denort|download|sending request/i.test(cause)) return cause;
  return `${cause}

Deno's runtime (denort) could not be downloaded. Either:
- run \`npm run compile:offline\`, which needs only npm and builds a binary for testing, or
- set DENORT_BIN to a local denort ${Deno.version.deno}.`;
}

try {
  await compile();
} catch (error) {
  console.error(`cannot compile: ${error instanceof Error ? error.message : error}`);
  Deno.exit(1);
}
