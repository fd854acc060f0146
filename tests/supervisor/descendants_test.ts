import assert from "node:assert/strict";
import { alive, RC, sandboxed, test, until } from "../support/mod.ts";
import {
  becomes,
  configure,
  shareProgram,
  shell,
  SLEEPER,
  statusField,
} from "../support/services.ts";

/** Notes its pid in $1.pid and, on TERM, takes a moment before it notes a clean end in $1.end. */
const CHILD =
  '#!/bin/sh\ntrap "sleep 0.2; echo clean >$1.end; exit" TERM\necho $$ >$1.pid\nwhile :; do sleep 1000 & wait; done\n';
const KINDS = ["plain", "session", "daemon"];
const FORKER = shell(
  "[ -e forked ] && exec sleep 1000; touch forked; ./child.sh plain & setsid ./child.sh session & " +
    "(env -i setsid ./child.sh daemon >/dev/null 2>&1 &); exec sleep 1000",
);

async function startForker(box, conf) {
  box.write({ "child.sh": CHILD });
  configure(box, { a: FORKER, other: shell("(setsid ./child.sh other &); exec sleep 1000") }, conf);
  const rc = await box.supervise();
  const pids = await Promise.all(KINDS.map((kind) => box.pidIn(`${kind}.pid`)));
  return {
    rc,
    pids,
    other: await box.pidIn("other.pid"),
    main: (await box.reaches("a", "running")).pid,
  };
}

const endings = (box) => KINDS.map((kind) => box.read(`${kind}.end`));

test("stop leaves no descendant, and each gets its grace", async (box) => {
  const { pids, other } = await startForker(box);
  await box.ok("stop", "a");
  assert.deepEqual([pids.filter(alive), endings(box), alive(other)], [
    [],
    Array(3).fill("clean\n"),
    true,
  ]);
});

test("a crash leaves no descendant by the restart, although they hold stdout", async (box) => {
  const { pids, main, other } = await startForker(box);
  Deno.kill(main, "SIGKILL");
  const { last_exit } = await box.reaches("a", "running", ({ pid }) => pid !== main);
  assert.deepEqual([last_exit, pids.filter(alive), endings(box), alive(other)], [
    137,
    [],
    Array(3).fill("clean\n"),
    true,
  ]);
});

test("RC_KILL=main leaves descendants alone, and an exit is noticed although they hold stdout", async (box) => {
  const { rc, pids, main, other } = await startForker(box, "a_RC_KILL=main");
  Deno.kill(main, "SIGKILL");
  await box.reaches("a", "running", ({ pid }) => pid !== main);
  assert.equal(await rc.stop(), 0);
  assert.deepEqual([pids.filter(alive), alive(other)], [pids, false]);
});

test(
  "a descendant that sheds all evidence still ends with the supervisor",
  async (box) => {
    box.write({ "child.sh": CHILD });
    configure(box, {
      a: shell(
        "(env -i prlimit --locks=unlimited setsid ./child.sh lost >/dev/null 2>&1 &); exec sleep 1000",
      ),
    });
    const rc = box.spawn([...sandboxed("old-kernel"), RC, "supervise"]);
    const pid = await box.pidIn("lost.pid");
    await rc.stop();
    assert.deepEqual([alive(pid), box.read("lost.end")], [false, "clean\n"]);
  },
  { needs: ["prlimit", "python3"] },
);

test("a service that ignores TERM is killed, and meanwhile status answers and others restart", async (box) => {
  const deaf = shell('trap "" TERM; setsid sleep 1000 & echo $! >$1.pid; exec sleep 1000');
  configure(
    box,
    { patient: deaf, brief: deaf, other: SLEEPER },
    "patient_RC_STOP_TIMEOUT=1h\nbrief_RC_STOP_TIMEOUT=300ms",
  );
  const rc = await box.supervise();
  const [child, patientChild] = [await box.pidIn("brief.pid"), await box.pidIn("patient.pid")];
  const stopping = box.rc("stop", "patient");
  const patient = await box.reaches("patient", "stopping");
  const { pid } = await box.reaches("other", "running");
  Deno.kill(pid, "SIGKILL");
  await box.reaches("other", "running", (row) => row.pid !== pid);
  await box.ok("stop", "brief");
  assert.deepEqual([alive(child), (await box.status()).brief.last_exit, alive(patient.pid)], [
    false,
    137,
    true,
  ]);
  await rc.sees(/brief: still there after 300ms/);
  for (const pid of [patient.pid, patientChild]) Deno.kill(pid, "SIGKILL");
  assert.equal((await stopping).code, 0);
});

test("RC_STOP_SIGNAL is used, and reaches a stopped process", async (box) => {
  configure(box, { a: SLEEPER }, "RC_STOP_SIGNAL=USR2\nRC_STOP_TIMEOUT=1h");
  await box.supervise();
  Deno.kill((await box.reaches("a", "running")).pid, "SIGSTOP");
  await box.ok("stop", "a");
  assert.equal((await box.status()).a.last_exit, 128 + 12);
});

test("after SIGKILL, a new supervisor ends what is left before it starts anything twice", async (box) => {
  const { rc, pids, main, other } = await startForker(box);
  await rc.stop("SIGKILL");
  assert.ok([main, ...pids].every(alive));
  const check = [main, ...pids].map((pid) => `grep -s "State:.[^Z]" /proc/${pid}/status`).join(
    "; ",
  );
  configure(box, { a: shell(`(${check}; echo checked) >twins; exec sleep 1000`) });
  Deno.removeSync(box.path("rc.d/other"));
  const successor = await box.supervise();
  await until("the new copy", () => box.read("twins").includes("checked"));
  assert.deepEqual([box.read("twins"), endings(box)], ["checked\n", Array(3).fill("clean\n")]);
  await until("the removed service to end", () => !alive(other));
  await successor.stop();
  assert.deepEqual(box.processes(), []);
});

test("recovery works without a socket, and after a kill during recovery", async (box) => {
  configure(box, { a: shell('trap "" TERM; echo $$ >pid; exec sleep 1000') }, "RC_STOP_TIMEOUT=1h");
  const first = await box.supervise(["--no-control-sock"]);
  const pid = await box.pidIn("pid");
  await first.stop("SIGKILL");
  const second = await box.supervise(["--no-control-sock"]);
  await second.sees(/earlier supervisor/);
  await second.stop("SIGKILL");
  configure(box, { a: SLEEPER }, "RC_STOP_TIMEOUT=50ms");
  await (await box.supervise(["--no-control-sock"])).sees(/a: started/);
  assert.equal(alive(pid), false);
});

test("a reused pid is never signalled", async (box) => {
  configure(box, { a: SLEEPER });
  const rc = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  await rc.stop("SIGKILL");
  Deno.kill(pid, "SIGKILL");
  const innocent = box.spawn(["sleep", "1000"]);
  const state = box.read("rc.sock.state");
  assert.ok(state.startsWith('{"format":1,') && state.includes(`"pid":${pid},`));
  box.write({
    "rc.sock.state": `${state.replace(`"pid":${pid},`, `"pid":${innocent.pid},`)}{"mark":"torn`,
  });
  await box.supervise();
  await box.reaches("a", "running");
  assert.ok(alive(innocent.pid));
});

test("a state file of format 1 is read, a newer one refused, and a damaged one kept aside", async (box) => {
  configure(box, { a: SLEEPER });
  const old = box.spawn(["sleep", "1000"]);
  const start = Number(Deno.readTextFileSync(`/proc/${old.pid}/stat`).split(" ")[21]);
  const boot = Deno.readTextFileSync("/proc/sys/kernel/random/boot_id").trim();
  box.write({
    "rc.sock.state": `{"format":1,"boot":"${boot}","issuers":[536870912]}\n` +
      `{"mark":"4611686018427387905","name":"a","pid":${old.pid},"start":${start}}\n`,
  });
  const rc = await box.supervise();
  await box.reaches("a", "running");
  assert.equal(alive(old.pid), false);
  await rc.stop();
  box.write({ "rc.sock.state": '{"format":2}\n' });
  assert.match((await box.rc("supervise")).stderr, /has format 2/);
  box.write({ "rc.sock.state": "my notes" });
  await box.supervise();
  assert.equal(box.read("rc.sock.state.damaged"), "my notes");
});

test("the state file that version 0.1.0 wrote lets a successor end what was left", async (box) => {
  configure(box, { web: SLEEPER, db: SLEEPER }, "db_RC_KILL=main");
  const marked = (mark, ...argv) => box.spawn(["prlimit", `--locks=${mark}:`, ...argv]);
  box.write({ "child.sh": CHILD });
  const [DB, WEB] = ["4883225468767043585", "4883225464472076290"];
  const [db, spared] = [marked(DB, "sleep", "1000"), marked(DB, "sleep", "1000")];
  const [web, daemon] = [box.spawn(["./child.sh", "web"]), marked(WEB, "./child.sh", "daemon")];
  await Promise.all([box.pidIn("web.pid"), box.pidIn("daemon.pid"), becomes(spared.pid, "sleep")]);
  const identity = ({ pid }) => `${pid},"start":${box.read(`/proc/${pid}/stat`).split(" ")[21]}`;
  box.write({
    "rc.sock.state": box.read(`${import.meta.dirname}/samples/format1.state`)
      .replace(/(?<="boot":")[^"]+/, box.read("/proc/sys/kernel/random/boot_id").trim())
      .replace('19927,"start":159400', identity(db)).replace('19928,"start":159400', identity(web)),
  });
  await box.supervise();
  await box.ok("start", "web", "db");
  assert.deepEqual([db, web, daemon, spared].map(({ pid }) => alive(pid)), [
    false,
    false,
    false,
    true,
  ]);
  assert.deepEqual([box.read("web.end"), box.read("daemon.end")], ["clean\n", "clean\n"]);
}, { needs: ["prlimit"] });

test("a second supervisor refuses to start, with or without the state file", async (box) => {
  configure(box, { a: SLEEPER });
  await box.supervise();
  const { pid } = await box.reaches("a", "running");
  for (const args of [[], ["--state-file", "other.state"]]) {
    const { code, stderr } = await box.rc("supervise", ...args);
    assert.deepEqual([code, /already running/.test(stderr), (await box.status()).a.pid], [
      1,
      true,
      pid,
    ]);
  }
});

const AS_PID_1 = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"];
const ORPHANS = shell(
  'for i in 1 2 3 4 5; do (sh -c "echo \\$\\$ >>orphans" &); done; exec sleep 1000',
);

test("with --container-init, orphans are adopted and reaped", async (box) => {
  configure(box, { a: shell("(sleep 1000 & echo $! >pid); exec sleep 1000") });
  const rc = await box.supervise(["--container-init"]);
  const pid = await box.pidIn("pid");
  await becomes(pid, "sleep");
  await until("the adoption", () => statusField(pid, "PPid") === `${rc.pid}`);
  Deno.kill(pid, "SIGKILL");
  await until("the zombie to go", () => box.read(`/proc/${pid}/stat`) === "");
});

test(
  "as PID 1 it reaps every orphan, also those of other parents, and exits on TERM",
  async (box) => {
    configure(box, { a: ORPHANS });
    const unshare = box.spawn([...AS_PID_1, RC, "supervise"]);
    await unshare.sees(/as pid 1\n/);
    const init = Number(box.read(`/proc/${unshare.pid}/task/${unshare.pid}/children`));
    try {
      await box.sh(`nsenter -t ${init} -p sh -c '(sh -c "echo visitor >>orphans" &)'`);
      await until("six orphans", () => box.read("orphans").split("\n").length === 7);
      await until(
        "one child to be left",
        () => /^\d+ $/.test(box.read(`/proc/${init}/task/${init}/children`)),
      );
      assert.equal((await box.status()).a.state, "running");
    } finally {
      Deno.kill(init, "SIGTERM");
    }
    assert.equal(await unshare.exit(), 0);
  },
  { needs: ["root", "namespaces"] },
);

test("it works as a non-root PID 1 with nothing writable", async (box) => {
  configure(box, { a: shell("id -u; exec sleep 1000") }, "RC_NICE=1");
  const script = `${shareProgram(box)} &&
    for m in /tmp /dev/shm; do mount --rbind $m $m && mount -o remount,bind,ro $m; done && cd "$PWD" &&
    exec setpriv --reuid 65534 --regid 65534 --clear-groups env -u HOME ../program/rc supervise`;
  const unshare = box.spawn([...AS_PID_1, "sh", "-c", script]);
  const init = await until(
    "PID 1",
    () => Number(box.read(`/proc/${unshare.pid}/task/${unshare.pid}/children`)),
  );
  try {
    await unshare.sees(/a: 65534\n/);
    await unshare.sees(/going on without control/);
  } finally {
    Deno.kill(init, "SIGTERM");
  }
  assert.equal(await unshare.exit(), 0);
}, { needs: ["root", "namespaces", "setpriv"] });
