// Deno's own runtime cannot be downloaded in a test, so stand-ins take a good binary's place.
import assert from "node:assert/strict";
import { FULL_VERSION, VERSION } from "../../cmd/table.ts";
import { offlineToolchain } from "../../scripts/build/offline_toolchain.ts";
import { writeRelease } from "../../scripts/build/release.ts";
import { tryBinary } from "../../scripts/build/trial.ts";
import { write } from "../../scripts/rig.ts";
import { ROOT, test } from "../support/mod.ts";

const launcher = (box) => ["env", `RC_DENO=${Deno.execPath()}`, `HOME=${box.env.HOME}`];
const steered = ({ steering }) => Object.fromEntries([...steering].filter(([, how]) => how));
const script = (box, name, args, env) =>
  box.run([
    "unshare",
    "--net",
    "sh",
    "-c",
    'ip link set lo up; exec "$@"',
    "sh",
    Deno.execPath(),
    "run",
    "-A",
    `${ROOT}/scripts/${name}.ts`,
    ...args,
  ], env);

test("a trial tells the variables that steer a program from those that do not", async (box) => {
  const hidden = await tryBinary([...launcher(box), `${ROOT}/scripts/rc`]);
  assert.deepEqual([hidden.version, hidden.steering.size, steered(hidden)], [FULL_VERSION, 3, {}]);
  const bare = await tryBinary([
    ...launcher(box),
    "DENO_NO_UPDATE_CHECK=1",
    Deno.execPath(),
    "run",
    "-A",
    `${ROOT}/main.ts`,
  ]);
  assert.deepEqual(Object.keys(steered(bare)), ["NODE_CHANNEL_FD", "NODE_OPTIONS", "OTEL_DENO"]);
});

test("a binary that does not work is no success, and replaces nothing", async (box) => {
  box.write({ "dist/rc": "old" });
  const { code, stdout, stderr } = await script(box, "compile", ["--output", "dist/rc"], {
    DENORT_BIN: "/bin/true",
  });
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /^cannot compile: the binary does not work: rc --version does not print/);
  assert.equal((await box.sh("ls -A dist; cat dist/rc")).stdout, "rc\nold");
}, { needs: ["root", "namespaces", "ip"] });

test("a release fails rather than take the offline runtime", async (box) => {
  const { runtime } = await offlineToolchain(`${ROOT}/.cache/offline`);
  const { code, stderr } = await script(box, "release", ["--output", "dist"], {
    DENORT_BIN: runtime,
    DENO_DIR: box.path("cache"),
  });
  assert.match(stderr, /could not be downloaded. A release takes no other runtime/);
  assert.deepEqual([code, [...Deno.readDirSync(box.path("dist"))]], [1, []]);
}, { needs: ["root", "namespaces", "ip", "npm"] });

test("a release has an archive for each CPU, the same each time, with checksums", async (box) => {
  const building = (lastVersion) => ({ output, target, runtime }) => {
    assert.equal(runtime, undefined);
    write(output, `#!/bin/sh\necho ${target}\n`);
    const version = target.startsWith("aarch64") ? lastVersion : FULL_VERSION;
    return version && { version, steering: new Map() };
  };
  const folder = box.path("dist");
  await assert.rejects(
    writeRelease(folder, building("rc 0.1.0 (Deno 2.7.11)")),
    /Deno 2.7.11\), not/,
  );
  await assert.rejects(writeRelease(folder, building(undefined)), /cannot be tried/);
  assert.deepEqual([...Deno.readDirSync(folder)], []);
  await writeRelease(folder, building(FULL_VERSION));
  await writeRelease(box.path("again"), building(FULL_VERSION));
  const { code, stdout } = await box.sh(
    `set -e; diff -r dist again; cd dist; sha256sum --quiet -c SHA256SUMS
    for cpu in x86_64 aarch64; do
      name=rc-${VERSION}-linux-$cpu; tar xf $name.tar.gz; $name/rc; test -s $name/docs/deploying.md
    done`,
  );
  assert.deepEqual([code, stdout], [0, "x86_64-unknown-linux-gnu\naarch64-unknown-linux-gnu\n"]);
});
