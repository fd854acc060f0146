import assert from "node:assert/strict";
import { RC, stub, test } from "../support/mod.ts";

test("install puts rc and its names in place, and can be run again", async (box) => {
  await box.ok("install", "--root", "image", "--prefix", "/opt/rc", "--subr");
  const bin = box.path("image/opt/rc/bin");
  assert.equal(
    (await box.run([`${bin}/rc`, "install", "--root", "image", "--prefix", "/opt/rc", "--subr"]))
      .code,
    0,
  );
  assert.equal(Deno.readLinkSync(box.path("image/usr/sbin/daemon")), "/opt/rc/bin/rc");
  assert.equal(box.read("image/etc/rc.subr"), await box.ok("subr"));
  assert.match(box.read("image/opt/rc/share/man/man1/rc-status.1"), /\.TH RC-STATUS/);
  const shebangs = ["rcscript", "rc script", "-S rc script"];
  shebangs.forEach((words, n) =>
    box.write({ [`rc.d/s${n}`]: stub(`echo ${n}`).replace("rcscript", words) })
  );
  assert.equal(
    (await box.sh("for s in rc.d/*; do $s run; done", { PATH: `${bin}:/usr/bin:/bin` })).stdout,
    "0\n1\n2\n",
  );
});

test("install overwrites nothing foreign without --force", async (box) => {
  box.write({ "p/bin/rc": "#!/bin/sh\n# another shell\n", other: "keep" });
  Deno.symlinkSync("../../other", box.path("p/bin/rcvar"));
  const { code, stderr } = await box.rc("install", "--prefix", "p");
  assert.equal(code, 1);
  assert.match(stderr, /p\/bin\/rc, .*p\/bin\/rcvar\n.*--force/);
  assert.equal([...Deno.readDirSync(box.path("p/bin"))].length, 2);
  await box.ok("install", "--prefix", "p", "--force");
  assert.deepEqual([(await box.sh("p/bin/rcvar --version")).code, box.read("other")], [0, "keep"]);
});

test("an install that cannot write one file changes none", async (box) => {
  const snapshot = async () => (await box.sh("find image -printf '%p %i\\n' | sort")).stdout;
  const fails = async (obstacle, cause) => {
    await box.sh(obstacle);
    const before = await snapshot();
    const { code, stderr } = await box.rc("install", "--root", "image", "--subr", "--force");
    assert.match(stderr, cause);
    assert.deepEqual([code, await snapshot()], [1, before]);
  };
  await fails("mkdir image; touch image/etc", /image\/etc\/rc.subr: .*[Nn]ot a dir/);
  await box.ok("install", "--root", "image");
  await fails(
    "rm image/etc; mkdir -p image/usr/sbin/daemon",
    /sbin\/daemon: it is a folder\n.*make room/,
  );
});

test("an install that is not allowed asks for root", async (box) => {
  Deno.mkdirSync(box.path("p"), { mode: 0o555 });
  const powerless = Deno.uid() === 0 ? ["setpriv", "--bounding-set", "-dac_override"] : [];
  const { stderr } = await box.run([...powerless, RC, "install", "--prefix", "p"]);
  assert.match(stderr, /Permission denied\n.*run this as root/);
}, { needs: ["setpriv"] });

if (!RC.endsWith("scripts/rc")) {
  test("the binary keeps no code in the shared temporary folder", async (box) => {
    Deno.mkdirSync(box.path("tmp"));
    assert.equal((await box.sh("rc --help && rc list", { TMPDIR: box.path("tmp") })).code, 0);
    assert.deepEqual([...Deno.readDirSync(box.path("tmp"))], []);
  });

  test("the binary works alone, with no Deno, Node or HOME", async (box) => {
    assert.ok(
      Deno.statSync(RC).size < 97_076_048 + 1_500_000 ||
        !(await box.ok("--version")).includes("2.7.11"),
    );
    Deno.copyFileSync(RC, box.path("rc"));
    const script =
      `./rc init a -- /bin/echo hi && ./rc set RC_CRITICAL=YES RC_NICE=1 WRAPPER=/usr/bin/env && ./rc supervise && ./rc subr`;
    const { code, stdout } = await box.run(["env", "-i", "PATH=/nowhere", "/bin/sh", "-c", script]);
    assert.equal(code, 0);
    assert.match(stdout, / a: hi\n[^]*run_rc_command/);
  });
}
