// The supervisor's own life: its terminal, signals, files, folder and environment.
import assert from "node:assert/strict";
import { alive, RC, ROOT, stub, TERMINAL, test, until } from "../support/mod.ts";
import {
  appears,
  configure,
  environmentOf,
  shareProgram,
  shell,
  SLEEPER,
  witness,
} from "../support/services.ts";

const ON_TERMINAL = { needs: ["/usr/bin/python3"] };
const logged = (box, pattern) =>
  until(`${pattern} in the log`, () => box.read("log").match(pattern));

async function onTerminal(box, argv) {
  configure(box, { a: witness() });
  const terminal = box.spawn([...TERMINAL, ...argv]);
  await appears(box, "a.up");
  return { terminal, pid: Number((await logged(box, /supervising .* as pid (\d+)/))[1]) };
}

for (
  const [how, argv] of Object.entries({
    directly: ["sh", "-c", "exec rc supervise 2>log"],
    "by a shell": ["bash", "--norc", "-ic", "rc supervise 2>log; :"],
  })
) {
  test(
    `closing the terminal stops everything, but kill -HUP reloads: started ${how}`,
    async (box) => {
      const { terminal, pid } = await onTerminal(box, argv);
      Deno.kill(pid, "SIGHUP");
      await logged(box, /reload: nothing changed/);
      Deno.kill(terminal.pid, "SIGUSR2");
      await logged(box, /hung up: stopping everything[^]*exiting with status 0/);
      assert.equal(box.read("events"), "start a\nstop a\n");
    },
    ON_TERMINAL,
  );
}

test("under nohup it outlives its terminal", async (box) => {
  const { terminal, pid } = await onTerminal(box, [
    "sh",
    "-c",
    "exec nohup rc supervise >log 2>&1",
  ]);
  Deno.kill(terminal.pid, "SIGUSR2");
  await logged(box, /reload: nothing changed/);
  assert.equal((await box.status()).a.state, "running");
  Deno.kill(pid, "SIGTERM");
  assert.equal(await terminal.exit(), 0);
}, ON_TERMINAL);

test(
  "a second Ctrl-C kills at once, and a second SIGINT with no terminal does not",
  async (box) => {
    const deaf = shell('trap "" TERM; touch $1.up; exec sleep 1000');
    configure(box, { a: deaf, b: deaf }, "RC_STOP_TIMEOUT=1h\nb_RC_REQUIRE=a");
    const terminal = box.spawn([...TERMINAL, RC, "supervise"]);
    await appears(box, "b.up");
    Deno.kill(terminal.pid, "SIGUSR1");
    await terminal.sees(/stopping everything/);
    Deno.kill(terminal.pid, "SIGUSR1");
    assert.deepEqual([await terminal.exit(), box.processes()], [0, []]);

    for (const name of ["a.up", "b.up"]) Deno.removeSync(box.path(name));
    const rc = box.spawn(["setsid", RC, "supervise"]);
    await appears(box, "b.up");
    for (let round = 0; round < 2; round++) {
      Deno.kill(rc.pid, "SIGINT");
      await box.reaches("b", "stopping");
    }
    for (const { pid } of Object.values(await box.status())) Deno.kill(pid, "SIGKILL");
    assert.equal(await rc.exit(), 0);
    assert.doesNotMatch(rc.log, /killing/);
  },
  ON_TERMINAL,
);

for (const signal of ["PWR", "RTMIN+3"]) {
  test(`as PID 1, SIG${signal} shuts down`, async (box) => {
    configure(box, { a: witness() });
    const unshare = box.spawn([
      "unshare",
      "--pid",
      "--fork",
      "--kill-child",
      "--mount-proc",
      RC,
      "supervise",
    ]);
    await appears(box, "a.up");
    const init = Number(box.read(`/proc/${unshare.pid}/task/${unshare.pid}/children`));
    await box.run(["bash", "-c", `kill -s ${signal} ${init}`]);
    assert.deepEqual([await unshare.exit(), box.read("events")], [0, "start a\nstop a\n"]);
  }, { needs: ["root", "namespaces", "bash"] });
}

test(
  "as PID 1, it outlasts the rc shutdown and the follower that share its namespace",
  async (box) => {
    configure(box, { a: witness() });
    const unshare = box.spawn(["unshare", "-pf", "--kill-child", "--mount-proc", RC, "supervise"]);
    await appears(box, "a.up");
    const init = box.read(`/proc/${unshare.pid}/task/${unshare.pid}/children`).trim();
    const inside = (...args) => box.spawn(["nsenter", "-t", init, "-p", "-m", "-w", RC, ...args]);
    const follower = inside("logs", "-f", "--events");
    await follower.sees(/a: started/);
    const client = inside("shutdown");
    assert.deepEqual([await client.exit(), await follower.exit(), await unshare.exit()], [0, 0, 0]);
    await client.sees(/the supervisor has stopped/);
  },
  { needs: ["root", "namespaces"] },
);

test("a socket and a state file that are removed come back, and no twin starts meanwhile", async (box) => {
  configure(box, { a: SLEEPER });
  Deno.mkdirSync(box.path("run"));
  box.env.RC_CONTROL_SOCK = "run/rc.sock";
  const rc = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  const restored = async () => {
    await until("the state file", () => box.read("run/rc.sock.state").includes(`"pid":${pid},`));
    assert.equal((await box.reaches("a", "running")).pid, pid);
    assert.equal(Deno.statSync(box.path("run/rc.sock")).mode & 0o777, 0o600);
  };
  for (const damage of ["rm run/rc.sock", "rm run/*", "mv run/* .", "mv run old; mkdir run"]) {
    await box.sh(damage);
    await restored();
  }
  await box.sh("rm -r run");
  await rc.sees(/run\/rc.sock was removed, and cannot be made again/);
  Deno.mkdirSync(box.path("run"));
  await restored();
  Deno.kill(rc.pid, "SIGSTOP");
  const twin = await box.sh("rm run/*; rc supervise");
  Deno.kill(rc.pid, "SIGCONT");
  assert.deepEqual([twin.code, /already running/.test(twin.stderr)], [1, true]);
  await restored();
  await rc.stop("SIGKILL");
  await box.supervise();
  await box.reaches("a", "running");
  assert.equal(alive(pid), false);
});

test("a client says so when its folder holds other files than the supervisor reads", async (box) => {
  for (const release of ["one", "two"]) {
    box.write({ [`${release}/rc.conf`]: "a_ENABLED=YES\n", [`${release}/rc.d/a`]: SLEEPER });
  }
  Deno.symlinkSync("one", box.path("current"));
  box.env.RC_CONTROL_SOCK = box.path("rc.sock");
  await box.spawn(["sh", "-c", "cd current && exec rc supervise"]).sees(/supervising/);
  assert.deepEqual([
    (await box.sh("cd current && rc reload")).stderr,
    (await box.rc("reload")).stderr,
  ], ["", ""]);
  const { code, stderr } = await box.sh("ln -sfn two current && cd current && rc reload");
  assert.equal(code, 0);
  assert.match(stderr, /reads \S+\/one\/rc.conf and \S+\/one\/rc.d, not \S+\/two\/rc.conf/);
});

test("from a deleted folder, a client works or fails in one line", async (box) => {
  configure(box, { a: SLEEPER });
  await box.supervise();
  const inDeleted = async (command) => {
    const result = await box.sh(`mkdir gone && cd gone && rmdir ../gone && ${command}`);
    // sh itself complains, before it runs the first line of scripts/rc.
    return { ...result, stderr: result.stderr.replace(/^.*getcwd.*\n/, "") };
  };
  const named = await inDeleted(`rc start --settle 0 --control-sock "${box.path("rc.sock")}" a`);
  // The compiled runtime gives up before rc begins.
  if (RC.endsWith("scripts/rc")) {
    assert.deepEqual(named, { code: 0, stdout: "a: started\n", stderr: "" });
  } else assert.match(named.stderr + named.stdout, /^.+\n$/);
  const { code, stderr } = await inDeleted("rc status");
  assert.deepEqual([code, /^.+\n$/.test(stderr)], [1, true], stderr);
});

test("a stray rejection or exception is logged, and the supervisor goes on", async (box) => {
  configure(box, { a: SLEEPER });
  box.write({
    "embed.ts": `import { supervise } from "${ROOT}/lib/mod.ts";
      const { finished } = supervise({ confPath: "rc.conf", stubPath: "rc.d", controlSocket: "rc.sock", handleSignals: true });
      Promise.reject(new Error("one"));
      setTimeout(() => { throw new Error("two"); });
      Deno.exit(await finished);`,
  });
  const rc = box.spawn([Deno.execPath(), "run", "--allow-all", "--no-config", "embed.ts"]);
  for (const word of ["one", "two"]) await rc.sees(new RegExp(`internal error.*${word}`));
  await box.reaches("a", "running");
  assert.deepEqual([await rc.stop(), box.processes()], [0, []]);
});

test(
  "with no process slots left and a stalled stdout, control and shutdown still work",
  async (box) => {
    const flood = shell("until [ -e go ]; do :; done; exec yes");
    configure(box, { flood, other: SLEEPER });
    // A user of its own, as the limit counts all of a user's processes.
    const user = 50_000 + Deno.pid % 4000;
    Deno.chownSync(box.dir, user, user);
    const asUser = `setpriv --reuid ${user} --regid ${user} --clear-groups`;
    const rc = box.spawn([
      "unshare",
      "--mount",
      "sh",
      "-c",
      `${
        shareProgram(box)
      } && mkfifo pipe && exec 3<>pipe && exec ${asUser} env HOME=/ ../program/rc supervise >pipe`,
    ]);
    await rc.sees(/other: started/);
    assert.equal((await box.sh(`${asUser} prlimit --pid ${rc.pid} --nproc=1:`)).code, 0);
    // The runtime keeps a spare thread for ten seconds.
    const pool = () =>
      [...Deno.readDirSync(`/proc/${rc.pid}/task`)]
        .filter(({ name }) => /^tokio/.test(box.read(`/proc/${rc.pid}/task/${name}/comm`))).length;
    await until("one thread to be left for calls that block", () => pool() === 1);
    box.write({ go: "" });
    await until(
      "the flood",
      async () => (await box.ok("logs", "-n", "1", "flood")).endsWith(" y\n"),
    );
    await box.ok("stop", "other");
    assert.match((await box.rc("start", "other")).stderr, /cannot make a process/);
    assert.deepEqual([await rc.stop(), box.processes()], [0, []]);
  },
  { needs: ["root", "namespaces", "setpriv", "prlimit"] },
);

test("a container's variables reach services intact, steer nothing, and stay out of ps", async (box) => {
  const variables = {
    OTEL_DENO: "true",
    OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:1",
    OTEL_EXPORTER_OTLP_HEADERS: "key=hush 'x' \"$(y)\" *\nexport NODE_FAKE=1",
    DENO_PERMISSION_BROKER_PATH: "/hush",
    DENO_NO_UPDATE_CHECK: "",
    NODE_CHANNEL_SERIALIZATION_MODE: "hush",
    NODE_OPTIONS: "--require hush",
  };
  const names = [...Object.keys(variables), "NODE_FAKE", "DENO_DISABLE_NODE_SHIM"];
  configure(box, { a: SLEEPER }, `RC_ENV="${names.join(" ")}"`);
  const rc = await box.supervise([], variables);
  const passed = Object.entries(environmentOf((await box.reaches("a", "running")).pid));
  assert.deepEqual(Object.fromEntries(passed.filter(([name]) => names.includes(name))), variables);
  assert.doesNotMatch(box.read(`/proc/${rc.pid}/cmdline`), /hush/);
  if (RC.endsWith("scripts/rc")) assert.equal(environmentOf(rc.pid).OTEL_DENO, undefined);
  assert.equal(await rc.stop(), 0);
});

test("a TMPDIR or HOME that is not UTF-8 ends nothing", async (box) => {
  const script =
    `#!/bin/sh\n. /etc/rc.subr\nname=s\nstart_cmd="echo ran"\nstop_cmd=:\nrun_rc_command "$1"\n`;
  configure(box, { s: script, a: stub("true") }, "a_RC_REQUIRE=s\na_RC_CRITICAL=YES");
  const odd = `TMPDIR=$(printf '/\\351') XDG_CACHE_HOME=$(printf '/\\351') DENO_DIR=$PWD/cache`;
  for (const flag of ["", "--no-control-sock"]) {
    const { code, stdout, stderr } = await box.sh(`${odd} rc supervise ${flag}`);
    assert.deepEqual([code, /s: ran/.test(stdout)], [0, true], stderr);
  }
});
