import { cpSync, readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { ROOT } from "../rig.ts";

/** What `libraryFile` looks for. */
const LIBRARY_FILES = [
  "croner/LICENSE",
  "croner/dist/croner.umd.js",
  "yaml/LICENSE",
  "yaml/browser/dist",
];

/**
 * Copies the source, and returns its entry point. As JavaScript it takes a third of the room, since
 * Deno embeds TypeScript along with its translation and a source map. An older Deno cannot do that.
 */
export function stageSource(stage: string, env: Record<string, string>): string {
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
    clearEnv: true,
    env,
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
