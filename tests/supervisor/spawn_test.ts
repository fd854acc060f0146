// How a child comes to be its program: users, capabilities, failing steps, and odd kernels.
import assert from "node:assert/strict";
import { alive, RC, sandboxed, stub, test, until } from "../support/mod.ts";
import {
  asNobody,
  becomes,
  configure,
  descriptorsOf,
  shell,
  SLEEPER,
  statusField,
} from "../support/services.ts";

const CAPABILITIES = ["CapInh", "CapPrm", "CapEff", "CapAmb"];
const capabilitiesOf = (pid) => CAPABILITIES.map((set) => BigInt(`0x${statusField(pid, set)}`));

test("a change of user leaves no capability, and no saved id", async (box) => {
  configure(box, { other: SLEEPER, same: SLEEPER }, "other_RC_USER=54321\nsame_RC_USER=nobody");
  const caps = "+setuid,+setgid,+kill";
  const rc = asNobody(box, "supervise", `--inh-caps ${caps} --ambient-caps ${caps}`);
  await rc.sees(/supervising/);
  const { pid } = await box.reaches("other", "running");
  assert.deepEqual(capabilitiesOf(pid), [0n, 0n, 0n, 0n]);
  for (const ids of ["Uid", "Gid"]) assert.match(statusField(pid, ids), /^(54321\s*){4}$/);
  const same = await box.reaches("same", "running");
  assert.deepEqual(capabilitiesOf(same.pid), capabilitiesOf(rc.pid));
  // Its own /proc is closed to it now, which must not keep it from its work.
  await box.ok("restart", "other");
  assert.deepEqual([await rc.stop(), box.processes()], [0, []]);
}, { needs: ["root", "namespaces", "setpriv"] });

test("rc invoke and rc daemon leave no capability either", async (box) => {
  configure(box, { a: stub("grep ^Cap[IPEA] /proc/self/status") }, "RC_USER=nobody");
  const keeping = ["setpriv", "--inh-caps", "+kill", "--ambient-caps", "+kill", RC];
  const show = ["grep", "^Cap[IPEA]", "/proc/self/status"];
  for (
    const args of [
      ["invoke", "a"],
      ["daemon", "-u", "nobody", ...show],
      ["daemon", "-u", "nobody", "-p", "a.pid", ...show],
    ]
  ) {
    assert.match((await box.run([...keeping, ...args])).stdout, /^(Cap\w+:\s+0+\n){4}$/, `${args}`);
  }
}, { needs: ["root", "setpriv"] });

test("RC_USER naming the current user needs no privilege, but another group does", async (box) => {
  configure(
    box,
    { a: shell("id -u; exec sleep 1000"), b: shell("touch ran") },
    "RC_USER=root\nb_RC_GROUP=54321",
  );
  const powerless = "--regid 7 --clear-groups --bounding-set -setuid,-setgid".split(" ");
  const rc = box.spawn(["setpriv", ...powerless, RC, "supervise"]);
  await rc.sees(/a: 0\n/);
  await rc.sees(/b: cannot switch to user 0 and group 54321: Operation not permitted/);
  assert.throws(() => Deno.statSync(box.path("ran")));
}, { needs: ["root", "setpriv"] });

test("a step that fails is named, and the program does not run", async (box) => {
  Deno.mkdirSync(box.path("private"), { mode: 0o700 });
  const ran = shell("echo it ran");
  configure(
    box,
    { nice: ran, limit: ran, folder: ran, file: stub("./rc.conf") },
    [
      "RC_RESTART=never\nnice_RC_NICE=-5\nlimit_RC_LIMITS=core=1M",
      "folder_RC_USER=nobody\nfolder_RC_CHDIR=private",
    ].join("\n"),
  );
  const rc = box.spawn(
    [
      "prlimit",
      "--core=0",
      "setpriv",
      "--bounding-set",
      "-sys_nice,-sys_resource",
      RC,
      "supervise",
    ],
  );
  await rc.sees(/supervising/);
  for (
    const [name, cause] of Object.entries({
      nice: /^cannot set the nice value -5: Permission denied/,
      limit: /^cannot set the limit core: Operation not permitted/,
      folder: /^cannot enter the folder private: Permission denied/,
      file: /^cannot run \.\/rc.conf: Permission denied/,
    })
  ) assert.match((await box.reaches(name, "failed")).reason, cause);
  assert.doesNotMatch(rc.log, /it ran|started as/);
}, { needs: ["root", "setpriv", "prlimit"] });

test("PATH is searched as the service's user", async (box) => {
  box.write({ "private/bin/tool": "#!/bin/sh\necho root's\n", "../bin/tool": "echo public\n" });
  Deno.chmodSync(box.path("private"), 0o700);
  configure(box, { a: stub("tool") }, "RC_USER=nobody\nRC_CRITICAL=YES");
  const PATH = `${box.path("private/bin")}:${box.env.PATH}`;
  assert.match((await box.run([RC, "supervise"], { PATH })).stdout, / a: public\n/);
}, { needs: ["root"] });

test("a child that is stopped before its exec stalls nothing", async (box) => {
  Deno.mkdirSync(box.path("sub"));
  configure(
    box,
    { held: shell("touch ran"), other: SLEEPER },
    "held_RC_CHDIR=sub\nheld_RC_UMASK=077\nheld_RC_STOP_TIMEOUT=1h\nheld_ENABLED=MANUAL",
  );
  const rc = await box.supervise();
  const stopAtChdir = ["-e", "trace=chdir", "-e", "inject=chdir:signal=STOP"];
  await box.spawn(["strace", "-f", ...stopAtChdir, "-p", `${rc.pid}`]).sees(/attached/);
  const starting = box.rc("start", "held");
  const child = await until(
    "the child to stop",
    () => box.processes().find((pid) => box.read(`/proc/${pid}/status`).includes("Umask:\t0077")),
  );
  assert.equal(descriptorsOf(child).length, 4, "it holds nothing of the supervisor's");
  assert.notEqual(statusField(rc.pid, "Umask"), "0077");
  await box.ok("restart", "other");
  assert.equal((await box.status()).held.state, "starting");
  await box.ok("stop", "held");
  assert.deepEqual([alive(child), (await starting).code], [false, 1]);
  assert.throws(() => Deno.statSync(box.path("sub/ran")));
}, { needs: ["root", "strace"] });

test("restarts and probes need neither rc's own files nor its folder", async (box) => {
  configure(
    box,
    { a: SLEEPER },
    "RC_USER=nobody\nRC_HEALTH=exec:true\nRC_HEALTH_INTERVAL=10ms\nRC_HEALTH_RETRIES=1",
  );
  const source = RC.endsWith("scripts/rc");
  const copy = source
    ? `cp -R "${RC.slice(0, -"scripts/rc".length)}"{main.ts,lib,cmd,scripts} gone`
    : `mkdir gone/scripts && cp "${RC}" gone/scripts/rc`;
  const script = `mkdir gone && mv rc.conf rc.d gone && ${copy} && cd gone &&
    exec scripts/rc supervise --control-sock "${box.path("rc.sock")}"`;
  const rc = box.spawn(["bash", "-c", script]);
  await rc.sees(/a: started/);
  const { pid } = await box.reaches("a", "running");
  Deno.removeSync(box.path("gone"), { recursive: true });
  Deno.kill(pid, "SIGKILL");
  const next = await box.reaches("a", "running", (row) => row.pid !== pid && row.uptime_s > 0.2);
  assert.deepEqual([next.restarts, statusField(next.pid, "Uid").split("\t")[0]], [1, "65534"]);
  assert.equal(await rc.stop(), 0);
}, { needs: ["root", "bash"] });

test("where the mark cannot be set, services run, and that is said once", async (box) => {
  configure(box, { a: SLEEPER, b: SLEEPER }, "b_RC_LIMITS=core=0");
  for (const before of [sandboxed("no-lock-limit"), ["prlimit", "--locks=100"]]) {
    const rc = box.spawn([...before, RC, "supervise"]);
    await rc.sees(/supervising/);
    await box.ok("restart", "a", "b");
    assert.equal(await rc.stop(), 0);
    assert.equal(rc.log.match(/tracing .* weaker/g).length, 1);
  }
}, { needs: ["python3", "prlimit"] });

test("on a kernel without close_range, a service still gets three descriptors", async (box) => {
  configure(box, { a: SLEEPER });
  const script = `exec "${RC}" supervise 7</dev/null`;
  await box.spawn([...sandboxed("old-kernel"), "sh", "-c", script]).sees(/supervising/);
  const { pid } = await box.reaches("a", "running");
  await becomes(pid, "sleep");
  await until("three descriptors", () => descriptorsOf(pid).join() === "0,1,2");
}, { needs: ["python3"] });
