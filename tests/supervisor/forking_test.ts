// Daemons that fork, replace themselves or shed their mark, and sd_notify.
import assert from "node:assert/strict";
import { page, setUpNginx, underLoad, wsgi } from "../support/daemons.ts";
import { alive, exchange, freePort, RC, sandboxed, stub, test, until } from "../support/mod.ts";
import {
  appears,
  awaitFile,
  configure,
  environmentOf,
  shell,
  SLEEPER,
} from "../support/services.ts";

const memcached = (port, flags = "") =>
  stub(`memcached -d -u root -l 127.0.0.1 -p ${port} ${flags}`);

test("a daemon that goes into the background is named as such, with both remedies", async (box) => {
  const ports = [freePort(), freePort()];
  configure(
    box,
    {
      cache: memcached(ports[0]),
      web: stub(setUpNginx(box, ports[1], "on")),
      job: shell("sleep 1000 &"),
    },
    "RC_BACKOFF_MIN=1h\nweb_RC_READY=tcp:127.0.0.1:1\njob_RC_ONESHOT=YES",
  );
  const rc = await box.supervise();
  const explained = /went into the background \(.*foreground.*RC_PIDFILE/;
  for (const name of ["cache", "web"]) {
    assert.match((await box.reaches(name, "backoff")).reason, explained);
    await rc.sees(new RegExp(`${name}: .*${explained.source}`));
    assert.match((await box.rc("start", "--settle", "20s", name)).stderr, explained);
  }
  assert.equal((await box.reaches("job", "done")).reason, null);
}, { needs: ["memcached", "nginx"] });

test(
  "RC_PIDFILE follows memcached -d through a crash, a killed supervisor and a stop",
  async (box) => {
    const port = freePort();
    configure(box, { cache: memcached(port, `-P ${box.path("pid")}`) }, "RC_PIDFILE=pid");
    const rc = await box.supervise();
    const daemon = (other) =>
      until("the daemon to be followed", async () => {
        const pid = Number(/STAT pid (\d+)/.exec(await exchange(port, "stats\r\n"))[1]);
        const row = (await box.status()).cache;
        return pid !== other && row.pid === pid && row.state === "running" && row;
      });
    const first = await daemon();
    Deno.kill(first.pid, "SIGKILL");
    const second = await daemon(first.pid);
    assert.deepEqual([first.restarts, second.restarts, second.last_exit], [0, 1, 137]);
    await rc.stop("SIGKILL");
    await box.supervise();
    const third = await daemon(second.pid);
    await box.ok("stop", "cache");
    assert.deepEqual([second.pid, third.pid].filter(alive), []);
  },
  { needs: ["memcached"] },
);

test("nginx's USR2 upgrade loses no request", async (box) => {
  const port = freePort();
  configure(box, { web: stub(setUpNginx(box, port, "on")) }, "RC_PIDFILE=nginx.pid\nRC_KILL=mixed");
  await box.supervise();
  const old = await box.pidIn("nginx.pid");
  await box.reaches("web", "running", ({ pid }) => pid === old);
  await underLoad(port, async () => {
    await box.ok("signal", "USR2", "web");
    const next = await until(
      "a new master",
      () => [+box.read("nginx.pid")].find((pid) => pid !== old),
    );
    await box.ok("signal", "QUIT", "web");
    assert.equal((await box.reaches("web", "running", ({ pid }) => pid === next)).restarts, 0);
  });
  await box.ok("stop", "web");
  assert.equal(box.processes().length, 1);
}, { needs: ["nginx"] });

test("gunicorn's USR2 upgrade loses no request", async (box) => {
  const port = freePort();
  box.write({ "app.py": wsgi("old") });
  configure(
    box,
    { web: stub(`/usr/bin/gunicorn -b 127.0.0.1:${port} -p pid app:app`) },
    `RC_PIDFILE=pid\nRC_KILL=mixed\nRC_READY=http://127.0.0.1:${port}/`,
  );
  await box.supervise();
  await box.reaches("web", "running");
  await underLoad(port, async () => {
    box.write({ "app.py": wsgi("newer") });
    await box.ok("signal", "USR2", "web");
    const next = await box.pidIn("pid.2");
    await until("the new code", async () => await page(port) === "newer");
    await box.ok("signal", "TERM", "web");
    assert.equal((await box.reaches("web", "running", ({ pid }) => pid === next)).restarts, 0);
  });
  await box.ok("stop", "web");
  assert.equal(box.processes().length, 1);
}, { needs: ["gunicorn"] });

test("a pid from outside the run is never followed or signalled", async (box) => {
  const stranger = box.spawn(["sleep", "1000"]);
  configure(box, {
    other: shell("echo $$ >other.pid; exec sleep 1000"),
    stale: shell(`echo ${stranger.pid} >$1.pid; sleep 1000 &`),
    thief: shell(`${awaitFile("other.pid")}; cp other.pid $1.pid; sleep 1000 &`),
    fifo: shell("mkfifo $1.pid; sleep 1000 &"),
  }, 'RC_PIDFILE="${NAME}.pid"\nRC_READY_TIMEOUT=2s\nRC_RESTART=never');
  const rc = await box.supervise();
  await rc.sees(new RegExp(`stale: .* names pid ${stranger.pid}, which is not of this run`));
  for (const name of ["stale", "thief", "fifo"]) await box.reaches(name, "failed");
  assert.ok(alive(stranger.pid) && alive((await box.reaches("other", "running")).pid));
});

// Each leaves one kind of evidence. The old kernel has no clone3, and so gives runs no cgroup.
const LAUNCHERS = {
  "the environment": [
    `su nobody -s /bin/sh -c 'setsid -f sleep 1000 >/dev/null 2>&1'`,
    "old-kernel",
  ],
  "the log pipe": ["runuser -u nobody -- env -i setsid -f sleep 1000", "old-kernel"],
  "the pid file": [
    `runuser -u nobody -- env -i setsid -f sh -c 'echo $$ >pid; exec sleep 1000' >/dev/null 2>&1; exit`,
    "old-kernel",
  ],
  "a cgroup": [`su nobody -s /bin/sh -c 'env -i setsid -f sleep 1000 >/dev/null 2>&1'`],
};

for (const [evidence, [launcher, kernel]] of Object.entries(LAUNCHERS)) {
  test(`a daemon that su or runuser started is traced by ${evidence}`, async (box) => {
    Deno.chmodSync(box.dir, 0o777);
    const byFile = evidence === "the pid file";
    configure(
      box,
      { a: shell(`${launcher}; exec tail -f /dev/null`) },
      byFile ? "RC_PIDFILE=pid" : "",
    );
    const argv = [...kernel ? sandboxed(kernel) : [], RC, "supervise"];
    const daemons = () =>
      box.processes().filter((pid) => box.read(`/proc/${pid}/comm`) === "sleep\n");
    const theDaemon = async (other) => {
      const pid = await until("a daemon", () => daemons().find((pid) => pid !== other));
      await box.reaches("a", "running", (row) => !byFile || row.pid === pid);
      assert.deepEqual(daemons(), [pid]);
      assert.match(box.read(`/proc/${pid}/limits`), /file locks +unlimited/, "PAM erased the mark");
      return pid;
    };
    const rc = box.spawn(argv);
    const first = await theDaemon();
    await box.ok("restart", "--settle", "0", "a");
    const second = await theDaemon(first);
    // A prefix says nothing of which supervisor a process was started by.
    await rc.stop(evidence === "the environment" ? "SIGTERM" : "SIGKILL");
    const successor = box.spawn(argv);
    const third = await theDaemon(second);
    const cgroup = /^0::.*\/(rc-\d+)$/m.exec(box.read(`/proc/${third}/cgroup`))?.[1];
    assert.equal(Boolean(cgroup), !kernel);
    await box.ok("stop", "a");
    assert.deepEqual([daemons(), await successor.stop()], [[], 0]);
    if (cgroup) assert.equal((await box.sh(`find /sys/fs/cgroup -name ${cgroup}`)).stdout, "");
  }, { needs: ["root", "su", "runuser", "python3", ...kernel ? [] : ["cgroups"]] });
}

const NOTIFY = `#!/usr/bin/python3
import os, socket, sys
text = sys.argv[1].encode().decode("unicode_escape").encode()
socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(text, "\\0" + os.environ["NOTIFY_SOCKET"][1:])
`;

test(
  "sd_notify: MAINPID, STATUS, EXTEND_TIMEOUT_USEC, and lines that end in a line feed",
  async (box) => {
    box.write({ "../bin/notify": NOTIFY });
    const stranger = box.spawn(["sleep", "1000"]);
    configure(box, {
      forks: shell(
        'setsid sleep 1000 & echo $! >pid; exec notify "MAINPID=$!\\nREADY=1\\nSTATUS=serving"',
      ),
      late: shell(`setsid -f sh -c 'sleep 0.1; notify "MAINPID=$$\\nREADY=1"; exec sleep 1000'`),
      thief: shell(`notify "MAINPID=${stranger.pid}\\nREADY=1"; exec sleep 1000`),
      tricky: shell('notify "STATUS=a\\rREADY=1\\u2028READY=1"; exec sleep 1000'),
      slow: shell(
        `trap "notify EXTEND_TIMEOUT_USEC=60000000; sleep 3; exit 0" TERM; notify READY=1; sleep 1000 & wait`,
      ),
    }, "RC_READY=notify\nslow_RC_STOP_TIMEOUT=2s");
    const rc = await box.supervise();
    const forks = await box.reaches("forks", "running");
    assert.deepEqual([forks.pid, forks.reason, forks.restarts], [
      await box.pidIn("pid"),
      "serving",
      0,
    ]);
    assert.equal((await box.reaches("late", "running")).restarts, 0);
    assert.notEqual((await box.reaches("thief", "running")).pid, stranger.pid);
    await rc.sees(/thief: refused MAINPID=\d+/);
    await box.reaches("tricky", "starting", ({ reason }) => reason.startsWith("a\rREADY"));
    await box.reaches("slow", "running");
    await box.ok("stop", "*");
    assert.deepEqual([(await box.status()).slow.last_exit, alive(forks.pid), alive(stranger.pid)], [
      0,
      false,
      true,
    ]);
  },
  { needs: ["/usr/bin/python3"] },
);

test("sd_notify takes any process of the run, and logs a refusal of any other", async (box) => {
  box.write({ "../bin/notify": NOTIFY });
  configure(box, {
    switched: stub(`runuser -u nobody -- sh -c 'notify READY=1; exec sleep 1000'`),
    mute: SLEEPER,
  }, "RC_READY=notify");
  const rc = await box.supervise();
  await box.reaches("switched", "running");
  const { pid } = await box.reaches("mute", "starting", ({ pid }) => pid);
  const { NOTIFY_SOCKET } = environmentOf(pid);
  await box.sh("setpriv --reuid 65534 notify READY=1", { NOTIFY_SOCKET });
  await rc.sees(/mute: refused a notification from pid \d+, user 65534/);
  assert.equal((await box.status()).mute.state, "starting");
}, { needs: ["root", "runuser", "setpriv", "/usr/bin/python3"] });

test("a service that changes user itself can open /dev/stdout", async (box) => {
  configure(
    box,
    { a: shell(`setpriv --reuid 65534 sh -c "echo hi >/dev/stdout"; touch ran`) },
    "RC_RESTART=never",
  );
  const rc = await box.supervise();
  await appears(box, "ran");
  await rc.sees(/ a: hi\n/);
}, { needs: ["root", "setpriv"] });

test("a daemon whose launcher and pid file are both slow is followed", async (box) => {
  box.write({ "daemon.sh": `#!/bin/sh\n${awaitFile("write")}; echo $$ >pid; exec sleep 1000\n` });
  configure(
    box,
    { a: shell(`./daemon.sh & ${awaitFile("leave")}`), clock: SLEEPER },
    "a_RC_PIDFILE=pid",
  );
  await box.supervise();
  await box.reaches("a", "running");
  box.write({ leave: "" });
  await box.reaches("a", "running", ({ pid }) => pid === null);
  await box.ok("restart", "--settle", "3.5s", "clock");
  box.write({ write: "" });
  const daemon = await box.pidIn("pid");
  assert.equal((await box.reaches("a", "running", ({ pid }) => pid === daemon)).restarts, 0);
});

test("a stop before the daemon is followed neither loses it nor denies it its grace", async (box) => {
  box.write({
    "daemon.sh": '#!/bin/sh\ntrap "touch $1.clean; exit" TERM; echo $$ >$1.$2; sleep 1000 & wait\n',
  });
  configure(
    box,
    {
      unnamed: shell("./daemon.sh $1 other &"),
      lingering: shell("./daemon.sh $1 pid & exec sleep 1000"),
    },
    'RC_PIDFILE="${NAME}.pid"\nunnamed_RC_KILL=main\nlingering_RC_KILL=mixed',
  );
  await box.supervise();
  const pids = [await box.pidIn("unnamed.other"), await box.pidIn("lingering.pid")];
  await box.reaches("unnamed", "starting", ({ reason }) => /its pid in/.test(reason));
  await box.ok("stop", "*");
  assert.deepEqual(pids.filter(alive), []);
  for (const name of ["unnamed", "lingering"]) Deno.statSync(box.path(`${name}.clean`));
});

test(
  "what RC_PREPARE left, or a filter that ends too, is no daemon in the background",
  async (box) => {
    configure(
      box,
      { prepared: stub("true"), filtered: stub("bash -c 'exec > >(cat); echo hi'") },
      `prepared_RC_PREPARE="exec:sh -c 'sleep 1000 &'"\nRC_RESTART=on-failure`,
    );
    await box.supervise();
    for (const name of ["prepared", "filtered"]) {
      assert.equal(
        (await box.reaches(name, "done")).reason,
        null,
      );
    }
  },
  { needs: ["bash"] },
);
