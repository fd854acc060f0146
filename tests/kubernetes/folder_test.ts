import assert from "node:assert/strict";
import { RC, stub, test, until } from "../support/mod.ts";
import { append, configure, descriptorsOf } from "../support/services.ts";
import { exported, objectsIn } from "./support.ts";

const EXPORT = ["export", "kubernetes", "--out", "out/k8s"];
const STUBS = { a: stub("argv ${A}"), b: stub("argv ${TOKEN}"), c: stub("argv") };
const CONF = "RC_IMAGE=i\nTOKEN=x\nb_RC_PORTS=80";
const snapshot = async (box) =>
  (await box.sh("find out -printf '%p %y %m\\n' -type f -exec cksum {} + | sort")).stdout;

test("a folder holds what stdout would, and --check tells when it no longer does", async (box) => {
  configure(box, STUBS, CONF);
  const check = async () => {
    const before = await snapshot(box), { code, stdout } = await box.rc(...EXPORT, "--check");
    assert.equal(await snapshot(box), before);
    return [code, stdout.replaceAll("out/k8s/", "")];
  };
  assert.equal((await check())[0], 1);
  await box.ok(...EXPORT);
  const { stdout } = await box.run(["kubectl", "kustomize", "out/k8s"], { HOME: box.top });
  assert.deepEqual(objectsIn(stdout), (await exported(box)).objects);
  const modes = "umask 027; rc export kubernetes b -o b >/dev/null; stat -c %a b b/b.s*";
  assert.equal((await box.sh(modes)).stdout, "750\n600\n640\n");
  await box.sh(
    "cd out/k8s; cp c.deployment.yaml mine.yaml; echo x >notes.yaml; mkdir d.yaml; ln -s c.deployment.yaml link.yaml",
  );
  assert.deepEqual(await check(), [0, "out/k8s is up to date\n"]);

  append(box, "A=1\nc_ENABLED=NO");
  await box.sh("rm out/k8s/b.service.yaml");
  assert.deepEqual(await check(), [
    1,
    "outdated a.deployment.yaml\nmissing b.service.yaml\nstale c.deployment.yaml\noutdated kustomization.yaml\n",
  ]);
  assert.match(
    await box.ok(...EXPORT),
    /^(wrote \S+\n){2}removed out\/k8s\/c.deployment.yaml\nwrote \S+\n$/,
  );
  assert.equal((await check())[0], 0);
  assert.equal(
    (await box.sh("echo $(ls -A out/k8s)")).stdout,
    "a.deployment.yaml b.deployment.yaml b.secret.yaml b.service.yaml d.yaml kustomization.yaml link.yaml mine.yaml notes.yaml\n",
  );
}, { needs: ["kubectl"] });

test("a failure leaves the folder as it was", async (box) => {
  configure(box, STUBS, CONF);
  const fails = async (script, pattern) => {
    const before = await snapshot(box);
    const { code, stderr } = await box.run([
      "unshare",
      "--mount",
      "sh",
      "-c",
      `${script}; rc ${EXPORT.join(" ")}`,
    ]);
    assert.match(stderr, pattern);
    assert.deepEqual([code, await snapshot(box)], [1, before]);
  };
  await box.ok(...EXPORT);
  append(box, "A=1\nb_ENABLED=NO\nc_RC_CPU=1\nd_ALIASES=a");
  // The last file cannot be moved, when the others have been.
  await fails(
    "mount --bind out/k8s/kustomization.yaml out/k8s/kustomization.yaml",
    /busy; it is as it was/,
  );
  await fails("mount --bind -o ro out out", /Read-only.*; it is as it was/);
  box.write({ "out/k8s/d.deployment.yaml": "kind: Mine\n" });
  await fails(":", /d.deployment.yaml: this is not rc's own/);
  append(box, "d_RC_CPU=many");
  await fails(":", /RC_CPU/);
  const full =
    "mkdir disk; mount -t tmpfs -o size=8k disk disk; rc export kubernetes a c --out disk/new/k8s; ls -A disk";
  const { stdout, stderr } = await box.run(["unshare", "--mount", "sh", "-c", full]);
  assert.deepEqual([stdout, /No space left/.test(stderr)], ["", true]);
}, { needs: ["root", "namespaces"] });

test("an export that waits for another can be interrupted", async (box) => {
  configure(box, STUBS, CONF);
  await box.ok(...EXPORT);
  append(box, "A=1");
  const before = await snapshot(box);
  await box.spawn(["flock", "--no-fork", "out/k8s", "sh", "-c", "echo held; exec sleep 1000"]).sees(
    /held/,
  );
  const waiting = box.spawn([RC, ...EXPORT]);
  await until(
    "it to open the folder",
    () =>
      descriptorsOf(waiting.pid).some((fd) =>
        Deno.readLinkSync(`/proc/${waiting.pid}/fd/${fd}`) === box.path("out/k8s")
      ),
  );
  assert.deepEqual([await waiting.stop(), await snapshot(box)], [143, before]);
});
