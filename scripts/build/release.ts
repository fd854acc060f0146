import { cpSync } from "node:fs";
import { FULL_VERSION, VERSION } from "../../cmd/table.ts";
import { sha256 } from "../../lib/base/mod.ts";
import { ROOT } from "../rig.ts";
import { type buildBinary, TARGETS } from "./binary.ts";
import { runTool } from "./tools.ts";
import { describeTrial } from "./trial.ts";

const COMPANIONS = ["README.md", "docs", "examples"];
/** What running the examples leaves behind. */
const LEFTOVERS = /\/(rc\.sock[^/]*|examples\/daemons\/run)$/;
/** Nothing of the builder's gets into an archive: no owner, time, umask or order of files. */
const TAR_FLAGS = [
  "--sort=name",
  "--owner=0",
  "--group=0",
  "--numeric-owner",
  "--mtime=@946684800",
  "--mode=go=rX,u+rw",
];

/**
 * Puts an archive for each CPU, and SHA256SUMS, into `folder`, or else changes nothing there. `build`
 * is given no runtime, so the compiler takes Deno's own. Returns what to say.
 */
export async function writeRelease(folder: string, build: typeof buildBinary): Promise<string[]> {
  Deno.mkdirSync(folder, { recursive: true });
  const drafts = Deno.makeTempDirSync({ dir: folder, prefix: ".rc-draft-" });
  try {
    const sums = new Map<string, string>(), lines: string[] = [];
    for (const target of TARGETS) {
      const name = `rc-${VERSION}-linux-${target.split("-")[0]}`, archive = `${name}.tar.gz`;
      const withoutDownload = "A release takes no other runtime.";
      const trial = await build({ output: `${drafts}/${name}/rc`, target, withoutDownload });
      if (trial?.version !== FULL_VERSION) {
        throw new Error(
          trial
            ? `the binary for ${target} is ${trial.version}, not ${FULL_VERSION}`
            : `the binary for ${target} cannot be tried: build on x86-64, with qemu-user-static, ` +
              "libc6-arm64-cross and libgcc-s1-arm64-cross",
        );
      }
      for (const path of COMPANIONS) {
        const filter = (source: string) => !LEFTOVERS.test(source);
        cpSync(`${ROOT}/${path}`, `${drafts}/${name}/${path}`, { recursive: true, filter });
      }
      await runTool(drafts, "tar", ...TAR_FLAGS, "-czf", archive, name);
      sums.set(archive, await sha256(Deno.readFileSync(`${drafts}/${archive}`)));
      lines.push(`wrote ${folder}/${archive}`, ...describeTrial(trial).map((line) => `  ${line}`));
    }
    const list = [...sums].map(([file, sum]) => `${sum}  ${file}\n`).join("");
    Deno.writeTextFileSync(`${drafts}/SHA256SUMS`, list);
    for (const file of [...sums.keys(), "SHA256SUMS"]) {
      Deno.renameSync(`${drafts}/${file}`, `${folder}/${file}`);
    }
    return [...lines, `wrote ${folder}/SHA256SUMS`];
  } finally {
    Deno.removeSync(drafts, { recursive: true });
  }
}
