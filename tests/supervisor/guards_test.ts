// What a less trusted user, a secret in a value or an odd peer must not bring about.
import assert from "node:assert/strict";
import { alive, freePort, RC, stub, test } from "../support/mod.ts";
import { append, configure, lines, shell, SLEEPER } from "../support/services.ts";

const AS_NOBODY = "setpriv --reuid 65534 --regid 65534 --clear-groups";
const AS_ROOT = { needs: ["root", "setpriv"] };
const asNobody = (box, script) => box.run([...AS_NOBODY.split(" "), "sh", "-ec", script]);

async function nobodysFolder(box, script) {
  box.write({ precious: "keep\n" });
  await box.sh("install -d -o nobody -g nogroup -m 2755 shared");
  assert.equal((await asNobody(box, `cd shared; ${script}`)).stderr, "");
}

test("--log-dir uses no link or file that a less trusted user put there", async (box) => {
  await nobodysFolder(
    box,
    "ln -s ../precious link.log; ln -s ../new dangling.log; touch file.log; mkfifo fifo.log; ln -s ../precious many.log.1",
  );
  await box.sh("ln precious shared/hard.log; ln -s /dev/stdout shared/own.log");
  const names = ["link", "dangling", "file", "fifo", "hard"];
  configure(box, {
    ...Object.fromEntries([...names, "own"].map((name) => [name, stub("echo secret")])),
    many: stub("seq 1000"),
  }, "RC_ONESHOT=YES\nRC_LOG_SIZE=10K");
  const rc = box.spawn(["sh", "-c", "exec rc supervise --log-dir shared >>out"]);
  for (const name of [...names, "own", "many"]) await rc.sees(new RegExp(`${name}: done`));
  await rc.stop();
  assert.deepEqual([box.read("precious"), box.read("new"), box.read("shared/file.log.untrusted")], [
    "keep\n",
    "",
    "",
  ]);
  for (const name of names) assert.match(box.read(`shared/${name}.log`), /secret\n$/);
  assert.equal(box.read("out").match(/own: secret/g).length, 2, "root's own link is followed");
  assert.equal((await asNobody(box, "grep -ls secret shared/[dfhl]*.log || true")).stdout, "");
  assert.match(rc.stderr, /another user may have put shared\/link.log there/);
}, AS_ROOT);

test(
  "--log-dir passes through no link of a less trusted user, but uses a file that root gave away",
  async (box) => {
    await nobodysFolder(box, "ln -s .. logs");
    configure(box, { a: stub("echo hi") }, "RC_CRITICAL=YES");
    const { stderr } = await box.rc("supervise", "--log-dir", "shared/logs");
    assert.match(stderr, /dropped 1 log lines .*logs was made by user 65534/);
    assert.equal(box.read("a.log"), "");
    await box.sh("mkdir own; install -o nobody /dev/null own/a.log");
    await box.ok("supervise", "--log-dir", "own");
    assert.deepEqual([Deno.statSync(box.path("own/a.log")).uid, /hi/.test(box.read("own/a.log"))], [
      65534,
      true,
    ]);
  },
  AS_ROOT,
);

test("the state file's .new and .damaged follow no link", async (box) => {
  await nobodysFolder(box, "ln -s ../precious state.damaged; ln -s ../new state.new");
  configure(box, { a: SLEEPER });
  box.write({ "shared/state": "notes" });
  const rc = await box.supervise(["--state-file", "shared/state"]);
  const { pid } = await box.reaches("a", "running");
  assert.deepEqual(["precious", "new", "shared/state.damaged"].map((name) => box.read(name)), [
    "keep\n",
    "",
    "notes",
  ]);
  assert.match(box.read("shared/state"), new RegExp(`"pid":${pid},`));
  assert.doesNotMatch(rc.log, /may miss/);
}, AS_ROOT);

test(
  "another user's lock on a state file does not keep root from starting, or recovering",
  async (box) => {
    await nobodysFolder(box, "touch rc.sock.state");
    configure(box, { a: SLEEPER });
    box.env.RC_CONTROL_SOCK = "shared/rc.sock";
    const holder = box.spawn([
      ...AS_NOBODY.split(" "),
      "flock",
      "-F",
      "shared/rc.sock.state",
      "sh",
      "-c",
      "echo held; exec sleep 1000",
    ]);
    await holder.sees(/held/);
    await (await box.supervise(["--state-file", "shared/rc.sock.state"])).stop();
    const rc = await box.supervise();
    const { pid } = await box.reaches("a", "running");
    await rc.stop("SIGKILL");
    Deno.removeSync(box.path("shared/rc.sock.state"));
    await box.supervise();
    await box.reaches("a", "running");
    assert.equal(alive(pid), false);
  },
  { needs: ["root", "setpriv", "flock"] },
);

test("rc daemon writes through no link, and replaces a stranger's pidfile", async (box) => {
  await nobodysFolder(box, "ln -s ../precious link; ln -s .. up; touch made.pid given.pid");
  await box.sh("ln precious shared/hard; ln precious shared/hard.pid");
  for (
    const [flag, file] of [["-o", "link"], ["-o", "hard"], ["-o", "up/precious"], ["-p", "link"], [
      "-p",
      "up/precious",
    ]]
  ) {
    assert.notEqual((await box.rc("daemon", flag, `shared/${file}`, "echo", "x")).code, 0, file);
  }
  await box.ok("daemon", "-f", "-p", "shared/hard.pid", "sleep", "1000");
  await box.ok("daemon", "-f", "-p", "shared/made.pid", "sleep", "1000");
  await box.ok("daemon", "-f", "-p", "shared/given.pid", "-u", "nobody", "sleep", "1000");
  const owners = ["made", "given"].map((name) => Deno.statSync(box.path(`shared/${name}.pid`)).uid);
  assert.deepEqual([owners, box.read("precious")], [[0, 65534], "keep\n"]);
}, AS_ROOT);

test("logs, status and errors show settings as written, never expanded", async (box) => {
  const settings = {
    http: `RC_HEALTH="http://127.0.0.1:${freePort()}/up?token=\${PASSWORD}"`,
    exec: 'RC_READY="exec:ls /${PASSWORD}"',
    script: `RC_READY="exec:sh -c 'ls /x/\${PASSWORD}'"`,
    program: 'RC_READY="exec:${PASSWORD}"',
    env: 'RC_ENV="A=1 =${PASSWORD}"',
    probe: 'RC_HEALTH="redis://${PASSWORD}"',
    prepare: 'RC_PREPARE="exec:${PASSWORD}"',
    user: 'RC_USER="${PASSWORD}"',
    folder: 'RC_CHDIR="${PASSWORD}"',
    file: 'RC_ENV_FILE="${PASSWORD}"',
  };
  const names = Object.keys(settings);
  box.write({ "secret.conf": "PASSWORD=hunter2\n" });
  configure(
    box,
    Object.fromEntries(names.map((name) => [name, SLEEPER])),
    "source secret.conf\nRC_HEALTH_INTERVAL=10ms\nRC_READY_TIMEOUT=1h\nRC_RESTART=never\n" +
      names.map((name) => `${name}_${settings[name]}`).join("\n"),
  );
  const rc = await box.supervise();
  const probed = ["exec", "script", "program"];
  for (const name of names) {
    if (!probed.includes(name)) await box.reaches(name, "failed");
    else await box.reaches(name, "starting", ({ reason }) => /exited with status/.test(reason));
  }
  let shown = await box.ok("status");
  // Only now, so that it cannot come before what the probes have to say.
  append(box, probed.map((name) => `${name}_RC_READY_TIMEOUT=1s`).join("\n"));
  for (const args of [["check"], ["reload"], ["restart", ...names], ["status"]]) {
    const { stdout, stderr } = await box.rc(...args);
    shown += stdout + stderr;
  }
  assert.doesNotMatch(shown + rc.log, /hunter2/);
  assert.match(shown, /exec: not ready: timed out.*exec:ls \/\$\{PASSWORD\}/);
  assert.match(rc.log, /http: health check failed: http:\S+token=\$\{PASSWORD\}/);
});

test("a service named rc gets a warning, and JSON tells it from the supervisor", async (box) => {
  configure(box, { rc: stub("echo mine") }, "RC_CRITICAL=YES");
  assert.match(await box.ok("check"), /rc.conf:1: warning: .*named rc/);
  const all = lines((await box.sh("rc supervise --log-format json 2>&1")).stdout).map((line) =>
    JSON.parse(line)
  );
  assert.deepEqual(all.filter(({ supervisor }) => !supervisor).map(({ line }) => line), ["mine"]);
  assert.ok(all.length > 2 && all.every(({ name }) => name === "rc"));
});

test("rc invoke passes sockets on to a foreign stub", async (box) => {
  configure(box, {
    a: '#!/bin/sh\n[ "$1" = rcvar ] || { echo "$LISTEN_FDS"; cat <&3; cat <&4; }\n',
  });
  box.write({ three: "3\n", four: "4\n" });
  const { stdout } = await box.sh("LISTEN_PID=$$ LISTEN_FDS=1 exec rc invoke a 3<three 4<four");
  assert.equal(stdout, "1\n3\n");
});

test("an HTTP probe waits for the final answer", async (box) => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  let final = 500;
  (async () => {
    for await (const connection of listener) {
      await connection.read(new Uint8Array(4096));
      for (
        const piece of [
          "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Ear",
          "ly\r\nLink: </HTTP/1.1 200>\r\n\r\n",
          `HTTP/1.1 ${final} X\r\n\r\n`,
        ]
      ) {
        await connection.write(new TextEncoder().encode(piece)).catch(() => {});
      }
      connection.close();
    }
  })().catch(() => {});
  configure(box, { a: SLEEPER }, `RC_READY=http://127.0.0.1:${listener.addr.port}/`);
  await box.supervise();
  await box.reaches("a", "starting", ({ reason }) => /HTTP status 500/.test(reason));
  final = 200;
  await box.reaches("a", "running");
});

test("a tcp: probe does not take itself for the service", async (box) => {
  configure(
    box,
    { a: SLEEPER },
    "RC_READY=tcp:127.0.0.1:40000\nRC_READY_TIMEOUT=1s\nRC_RESTART=never",
  );
  // With one port to choose from, every connection to it meets itself.
  const script =
    "ip link set lo up; echo 40000 40000 >/proc/sys/net/ipv4/ip_local_port_range; exec rc supervise";
  const rc = box.spawn(["unshare", "--net", "sh", "-ec", script]);
  await rc.sees(/supervising/);
  assert.match((await box.reaches("a", "failed")).reason, /timed out/);
}, { needs: ["root", "namespaces", "ip"] });

test("cpu= takes a duration, and unlimited is the most that is allowed", async (box) => {
  configure(
    box,
    { a: shell("ulimit -t; ulimit -n; ulimit -Hn; ulimit -Hc") },
    'RC_LIMITS="cpu=10m nofile=unlimited core=unlimited"',
  );
  const powerless = Deno.uid() === 0 ? ["setpriv", "--bounding-set", "-sys_resource"] : [];
  const limited = ["prlimit", "--nofile=100:3000", "--core=1024", ...powerless, RC];
  assert.equal((await box.run([...limited, "invoke", "a"])).stdout, "600\n3000\n3000\n2\n");
  await box.ok("set", "RC_CRITICAL=YES");
  assert.equal(
    (await box.run([...limited, "supervise", "--log-format", "raw"])).stdout,
    "600\n3000\n3000\n2\n",
  );
}, { needs: ["prlimit", "setpriv"] });
