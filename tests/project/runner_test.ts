// The step runner's machine code, on both CPUs.
import assert from "node:assert/strict";
import { MACHINE_CODE } from "../../lib/os/steps/runner.ts";
import { arm64Deno, ROOT, stub, test } from "../support/mod.ts";
import { configure, shell } from "../support/services.ts";

for (const [cpu, code] of Object.entries(MACHINE_CODE)) {
  const [as, objcopy] = ["as", "objcopy"].map((tool) => `${cpu}-linux-gnu-${tool}`);
  test(`the runner for ${cpu} is its assembly source`, async (box) => {
    const { stdout, stderr } = await box.sh(
      `${as} "${ROOT}/lib/os/steps/runner_${cpu}.s" -o runner.o &&
      ${objcopy} -O binary -j .text runner.o runner && od -An -v -tx1 runner | tr -d ' \n'`,
    );
    assert.equal(stdout, code, stderr);
  }, { needs: [as, objcopy] });
}

test("on ARM64, every step is taken, and one that fails is named", async (box) => {
  const env = { RC_DENO: await arm64Deno() };
  box.write({ "sub/plain.sh": "echo no first line\n" });
  configure(
    box,
    {
      a: shell(
        "id -u; pwd; umask; nice; ulimit -n; grep CapPrm /proc/self/status; exec sleep 1000",
      ),
      plain: stub("sub/plain.sh"),
      lost: stub("true"),
    },
    [
      "a_RC_USER=54321\na_RC_CHDIR=sub\na_RC_UMASK=027\na_RC_NICE=3\na_RC_LIMITS=nofile=99",
      "lost_RC_CHDIR=nowhere\nRC_RESTART=never",
    ].join("\n"),
  );
  const rc = box.spawn([`${ROOT}/scripts/rc`, "supervise", "--log-format", "raw"], env);
  await rc.sees(/supervising/, 180_000);
  assert.match(Deno.readLinkSync(`/proc/${rc.pid}/exe`), /qemu-aarch64/);
  await rc.sees(/CapPrm:\s+0+\n/);
  await rc.sees(/no first line\n/);
  await rc.sees(/lost: cannot enter the folder nowhere: No such file/);
  assert.match(
    rc.stdout.replace("no first line\n", ""),
    new RegExp(`^54321\n${box.dir}/sub\n0027\n3\n99\n`),
  );
  const client = await box.run([`${ROOT}/scripts/rc`, "restart", "a"], env);
  assert.equal(client.code, 0, client.stderr);
  assert.deepEqual([await rc.stop(), box.processes()], [0, []]);
}, { needs: ["root", "qemu-aarch64-static", "npm"] });
