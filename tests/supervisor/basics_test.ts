import assert from "node:assert/strict";
import { alive, exchange, freePort, RC, ROOT, stub, test, until } from "../support/mod.ts";
import {
  configure,
  environmentOf,
  lines,
  shell,
  SLEEPER,
  statusField,
} from "../support/services.ts";

test(
  "two memcached instances answer, come back after kill -9, and leave nothing behind",
  async (box) => {
    const ports = { memcached: freePort(), two: freePort() };
    configure(
      box,
      { memcached: stub("memcached -u nobody -l 127.0.0.1 ${PORT:+-p ${PORT}}") },
      `memcached_PORT=${ports.memcached}\ntwo_ALIASES=memcached\ntwo_INHERIT=YES\ntwo_PORT=${ports.two}`,
    );
    const rc = await box.supervise();
    const pidOf = (name, other) =>
      until(`${name} to answer`, async () => {
        const pid = Number(/STAT pid (\d+)/.exec(await exchange(ports[name], "stats\r\n"))[1]);
        return pid !== other && pid;
      });
    const [first, second] = [await pidOf("memcached"), await pidOf("two")];
    assert.deepEqual([first, second].map((pid) => Number(statusField(pid, "PPid"))), [
      rc.pid,
      rc.pid,
    ]);
    Deno.kill(second, "SIGKILL");
    const third = await pidOf("two", second);
    assert.equal(await pidOf("memcached"), first);
    assert.equal(await rc.stop(), 0);
    assert.deepEqual([first, third].filter(alive), []);
    assert.deepEqual([...Deno.readDirSync(box.dir)].map(({ name }) => name).sort(), [
      "rc.conf",
      "rc.d",
    ]);
  },
  { needs: ["memcached"] },
);

test("a service gets its own group, a small environment, default signals and three descriptors", async (box) => {
  configure(
    box,
    { plain: stub('sleep "${TIME}"'), handed: stub('sleep "${TIME}"') },
    "TIME=1000\nUNUSED=1\nhanded_RC_NICE=3",
  );
  const rc = box.spawn(["sh", "-c", `trap "" HUP; exec "${RC}" supervise 7</dev/null`], {
    SECRET: "1",
    USER: "me",
    LOGNAME: "me too",
    TERM: "vt100",
    TZ: "UTC",
  });
  await rc.sees(/supervising/);
  for (const name of ["plain", "handed"]) {
    const { pid } = await box.reaches(name, "running");
    const { PATH, LANG, HOME } = box.env;
    assert.deepEqual(environmentOf(pid), {
      HOME,
      USER: "me",
      LOGNAME: "me too",
      PATH,
      LANG,
      TERM: "vt100",
      TZ: "UTC",
      RCVAR_ARGV0: name,
      [`${name}_TIME`]: "1000",
    });
    assert.deepEqual(["PPid", "NSpgid", "Name"].map((field) => statusField(pid, field)), [
      `${rc.pid}`,
      `${pid}`,
      "sleep",
    ]);
    assert.deepEqual(["SigIgn", "SigBlk"].map((field) => BigInt(`0x${statusField(pid, field)}`)), [
      0n,
      0n,
    ]);
    assert.deepEqual([...Deno.readDirSync(`/proc/${pid}/fd`)].map(({ name }) => name).sort(), [
      "0",
      "1",
      "2",
    ]);
    assert.match(Deno.readTextFileSync(`/proc/${pid}/limits`), /open files +1024 /);
  }
  assert.equal(await rc.stop("SIGINT"), 0);
});

test("broken services affect no other, and the log says why", async (box) => {
  configure(box, {
    good: SLEEPER,
    absent: stub("no-such-program"),
    unbound: stub("sleep ${X:?give X}"),
    malformed: "#!/usr/bin/env rcscript\nDESCRIBE=x\n",
    crasher: shell("exit 3"),
    misspelt: SLEEPER,
    tls: stub("sleep 1000 ${TLS_ENABLED:+1}"),
  }, "ghost_ENABLED=YES\nmisspelt_ENABLED=YSE\ntls_TLS_ENABLED=YES");
  const rc = await box.supervise();
  for (
    const cause of [
      /absent: .*not found on PATH/,
      /unbound: .*give X/,
      /malformed: .*no COMMAND/,
      /crasher: exited with status 3/,
      /ghost: .*no stub/,
      /misspelt: .*YSE/,
    ]
  ) {
    await rc.sees(cause);
  }
  await box.reaches(
    "crasher",
    "backoff",
    ({ last_exit, restarts }) => last_exit === 3 && restarts >= 2,
  );
  const status = await box.status();
  assert.deepEqual(
    [status.good.state, status.good.restarts, status.unbound.state, status.tls_TLS],
    ["running", 0, "failed", undefined],
  );
  box.write({ "../bin/no-such-program": "#!/bin/sh\nexec sleep 1000\n" });
  await box.reaches("absent", "running");
});

test("a configuration that does not parse starts nothing", async (box) => {
  configure(box, { a: SLEEPER }, "oops");
  const { code, stderr } = await box.rc("supervise");
  assert.equal(code, 1);
  assert.match(stderr, /rc.conf:2/);
});

test("stray signals do no harm, and SIGUSR1 opens no debugger", async (box) => {
  configure(box, { a: SLEEPER });
  const rc = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  assert.ok(BigInt(`0x${statusField(rc.pid, "SigIgn")}`) & 1n << 9n, "SIGUSR1 is ignored");
  for (const signal of ["SIGUSR1", "SIGUSR2", "SIGALRM", "SIGPIPE"]) Deno.kill(rc.pid, signal);
  assert.equal((await box.status()).a.pid, pid);
  const links = (await box.sh(`readlink /proc/${rc.pid}/fd/*`)).stdout;
  const tcp = lines(Deno.readTextFileSync("/proc/net/tcp")).map((line) =>
    line.trim().split(/\s+/)[9]
  );
  assert.deepEqual(tcp.filter((inode) => links.includes(`socket:[${inode}]`)), []);
  assert.doesNotMatch(rc.log, /debugger/i);
});

test("wrappers and foreign stubs run as direct children", async (box) => {
  const foreign =
    '#!/bin/sh\ncase $1 in rcvar) echo "${RCVAR_ARGV0}_A";; run) exec sleep "$foreign_A";; esac\n';
  configure(box, { foreign, wrapped: stub("sleep ${A}") }, 'A=1000\nwrapped_WRAPPER="env W=1"');
  const rc = await box.supervise();
  for (const name of ["foreign", "wrapped"]) {
    const { pid } = await box.reaches(
      name,
      "running",
      ({ pid }) => statusField(pid, "Name") === "sleep",
    );
    assert.equal(statusField(pid, "PPid"), `${rc.pid}`);
    assert.equal(environmentOf(pid).W, name === "wrapped" ? "1" : undefined);
  }
});

test("a foreign stub whose rcvar hangs fails alone, and is asked again", async (box) => {
  const foreign =
    "#!/bin/sh\n[ -e mended ] || { echo $$ >asking; exec sleep 1000; }\n[ $1 = rcvar ] || exec sleep 1000\n";
  configure(box, { foreign, good: SLEEPER }, "RC_STUB_TIMEOUT=1s\nRC_BACKOFF_MAX=1s");
  await box.supervise();
  const asking = await box.pidIn("asking");
  await box.reaches("good", "running");
  assert.match((await box.reaches("foreign", "failed")).reason, /rcvar timed out after 1s/);
  await until("the question to end", () => !alive(asking));
  box.write({ mended: "" });
  await box.reaches("foreign", "running");
});

test("a critical service takes everything down with its status", async (box) => {
  configure(
    box,
    { main: shell("until [ -e go ]; do sleep 0.02; done; exit 42"), other: SLEEPER },
    "main_RC_CRITICAL=YES",
  );
  const rc = await box.supervise();
  await box.ok("restart", "main");
  const { pid } = await box.reaches("other", "running");
  box.write({ go: "" });
  assert.deepEqual([await rc.exit(), alive(pid)], [42, false]);
  configure(box, { main: stub("sleep ${X:?}") }, "RC_CRITICAL=YES");
  assert.equal((await box.rc("supervise")).code, 1);
  Deno.removeSync(box.path("rc.d/main"));
  assert.equal((await box.rc("supervise")).code, 1);
});

test("an inherited signal mask hides neither an exit nor SIGTERM", async (box) => {
  configure(box, { a: SLEEPER });
  const rc = box.spawn(["env", "--block-signal=CHLD,TERM", RC, "supervise"]);
  await rc.sees(/supervising/);
  await box.ok("restart", "a");
  assert.equal(await rc.stop(), 0);
});

test("the examples show an alias's own value and a restart", async (box) => {
  const rc = await box.supervise([
    "--rc-conf-path",
    `${ROOT}/examples/rc.conf`,
    "--rc-d-path",
    `${ROOT}/examples/rc.d`,
  ]);
  await rc.sees(/greeter: Hello from greeter\n/);
  await rc.sees(/greeter_fr: Bonjour from greeter_fr\n/);
  await box.reaches("crasher", "running", ({ restarts }) => restarts > 0);
});

test("the API example runs", async (box) => {
  const { code, stdout, stderr } = await box.run([
    Deno.execPath(),
    "run",
    "--allow-all",
    `${ROOT}/examples/embed.ts`,
  ]);
  assert.equal(code, 0, stderr);
  assert.match(
    stdout,
    /will say: Bonjour from greeter_fr\n[^]*report is done\n[^]*shut down with status 0\n$/,
  );
});

test(
  "the example with real daemons comes up in order, unprivileged, and serves a page",
  async (box) => {
    const ports = { memcached: freePort(), redis: freePort(), nginx: freePort() };
    await box.sh(`cp -R "${ROOT}/examples/daemons/." .`);
    await box.ok("set", ...Object.entries(ports).map(([name, port]) => `${name}_PORT=${port}`));
    assert.equal(await box.ok("check", "--strict"), "no problems found\n");
    const trace = ["strace", "-f", "-qq", "-o", "execs", "-e", "trace=execve", "-e", "signal=none"];
    const rc = box.spawn([...trace, "-D", RC, "supervise"]);
    await rc.sees(/supervising/);
    await box.ok("start", "nginx");
    const status = await box.status();
    for (
      const [name, user] of [["memcached", "memcache"], ["redis", "redis"], ["nginx", "www-data"]]
    ) {
      const uid = (await box.run(["id", "-u", user])).stdout.trim();
      assert.match(statusField(status[name].pid, "Uid"), new RegExp(`^(${uid}\\s*){4}$`));
      assert.equal(statusField(status[name].pid, "PPid"), `${rc.pid}`);
    }
    await rc.sees(/redis: ready[^]*nginx: started/);
    assert.equal(await exchange(ports.redis, "PING\r\n"), "+PONG\r\n");
    assert.equal(await exchange(ports.memcached, "set /greeting 0 0 5\r\nhello\r\n"), "STORED\r\n");
    assert.equal(await (await fetch(`http://127.0.0.1:${ports.nginx}/greeting`)).text(), "hello");
    assert.equal(await rc.stop(), 0);
    await until("everything to end", () => box.processes().length === 0);
    const started = lines(box.read("execs")).filter((line) => !line.startsWith(`${rc.pid} `))
      .flatMap((line) => /execve\("[^"]*\/([^"]+)"/.exec(line)?.[1] ?? []);
    assert.ok(started.includes("nginx"));
    assert.deepEqual(
      started.filter((name) => /^(rc|deno|setpriv)$/.test(name)),
      [],
      "no second rc",
    );
  },
  { needs: ["root", "strace", "memcached", "redis-server", "nginx"] },
);
