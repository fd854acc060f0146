import assert from "node:assert/strict";
import { ROOT, stub, test } from "../support/mod.ts";

// npm needs its own settings, such as the registry, but not those of an npm that runs these tests.
const NPM_ENV = Object.fromEntries(
  Object.entries(Deno.env.toObject()).filter(([name]) =>
    !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)
  ),
);

for (
  const [source, prepare] of Object.entries({
    "the packed tarball": `spec=$PWD/$(npm pack --silent "${ROOT}")`,
    "a git URL":
      `mkdir repo && (cd "${ROOT}" && tar c package*.json main.ts cmd lib scripts) | tar x -C repo &&
      git -C repo init -q && git -C repo add . && git -C repo -c user.name=t -c user.email=t@example.org commit -qm t &&
      spec=git+file://$PWD/repo`,
  })
) {
  test(`npm install -g of ${source} gives a working rc`, async (box) => {
    const installed = await box.run(
      [
        "sh",
        "-c",
        `${prepare} && npm install -g --prefer-offline --prefix global "$spec" && rm -rf repo`,
      ],
      NPM_ENV,
      300_000,
    );
    assert.equal(installed.code, 0, installed.stderr);
    box.write({
      "rc.conf":
        "a_ENABLED=YES\nRC_CRITICAL=YES\nRC_NICE=1\nRC_IMAGE=i\nb_ALIASES=a\nb_RC_SCHEDULE=@daily\n",
      "rc.d/a": stub("echo hi"),
    });
    const { stdout, stderr } = await box.sh(
      "rc --version && rc supervise && rc subr && rc export kubernetes",
      {
        PATH: `${box.path("global/bin")}:/usr/bin:/bin`,
        RC_DENO: "",
      },
    );
    assert.match(stdout, /Deno 2\.9\.6[^]* a: hi\n[^]*run_rc_command[^]*kind: CronJob/, stderr);
  }, { needs: ["npm", "git"] });
}

test("scripts/rc finds the pinned Deno where deno install puts it", async (box) => {
  const folder = "copy/node_modules/.deno/deno@2.9.6/node_modules/@deno/linux-x64-glibc";
  const script = `mkdir -p copy/scripts ${folder} && cp "${ROOT}/scripts/rc" copy/scripts &&
    ln -s "$RC_DENO" ${folder}/deno && echo 'console.log("ran")' >copy/main.ts &&
    RC_DENO= PATH=/nowhere copy/scripts/rc`;
  assert.equal((await box.sh(script)).stdout, "ran\n");
});
