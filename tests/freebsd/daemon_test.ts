// rc daemon.
import assert from "node:assert/strict";
import { alive, RC, test, until } from "../support/mod.ts";
import { expect, gone, NOBODY, proc, uidOf } from "./support.ts";

const TALK = "echo out; echo err >&2";
const parentOf = (pid) => Number(/^PPid:\s+(\d+)/m.exec(proc(pid, "status"))[1]);
const runs = (pid, line) => until(`${line} to run`, () => proc(pid, "cmdline") === `${line} `);
const holds = (box, name, text) => until(`${name} to be ${text}`, () => box.read(name) === text);
const removed = (box, name) =>
  until(
    `${name} to go`,
    () => ![...Deno.readDirSync(box.dir)].some((entry) => entry.name === name),
  );

test("daemon detaches, and leaves nothing but the command", async (box) => {
  await box.ok("daemon", "-f", "sleep", "600");
  const [pid, ...others] = box.processes();
  assert.deepEqual([proc(pid, "cmdline"), others], ["sleep 600 ", []]);
  assert.equal(Number(proc(pid, "stat").split(" ")[5]), pid, "it leads a session");
});

for (const [mode, flags] of [["a shell", []], ["rc", ["-P", "own.pid"]]]) {
  test(`daemon -p locks and removes the pidfile, with ${mode} behind`, async (box) => {
    box.write({ "a.pid": "" });
    await box.ok("daemon", ...flags, "-fpa.pid", "-o", "log", "env", "sleep", "600");
    const pid = Number(box.read("a.pid"));
    await runs(pid, "sleep 600");
    assert.equal(proc(parentOf(pid), "comm"), flags.length ? "daemon\n" : "sh\n");
    assert.match(proc(pid, "status"), /SigBlk:\s+0+\nSigIgn:\s+0+\n/);
    await until(
      "only three descriptors",
      () => [...Deno.readDirSync(`/proc/${pid}/fd`)].length === 3,
    );
    assert.doesNotMatch(proc(pid, "environ"), /RC_DAEMON/);

    expect(
      await box.rc("daemon", "-f", "-p", "a.pid", "true"),
      3,
      "",
      new RegExp(`running, as pid ${pid}`),
    );
    expect(await box.rc("daemon", "-rf", "-p", "a.pid", "true"), 3, "", /already running/);
    assert.equal(Number(box.read("a.pid")), pid);
    Deno.kill(pid, "SIGKILL");
    await removed(box, "a.pid");
    await until("everything to end", () => box.processes().length === 0);
    assert.equal(box.read("log"), "");
  });

  test(`daemon -u and -c apply to the command alone, with ${mode} behind`, async (box) => {
    await box.ok("daemon", ...flags, "-cf", "-u", "nobody", "-p", "a.pid", "/bin/sleep", "60");
    const pid = Number(box.read("a.pid"));
    try {
      await runs(pid, "/bin/sleep 60");
      assert.equal(uidOf(pid), NOBODY);
      assert.match(proc(pid, "status"), new RegExp(`Groups:\\s+${NOBODY} \n`));
      assert.match(proc(pid, "environ"), /\bUSER=nobody /);
      assert.equal(Deno.readLinkSync(`/proc/${pid}/cwd`), "/");
    } finally {
      Deno.kill(pid, "SIGTERM");
    }
    await removed(box, "a.pid");
  }, { needs: ["root", "setpriv"] });
}

test("daemon -o appends what -m selects", async (box) => {
  await box.ok("daemon", "-o", "both", "sh", "-c", TALK);
  await holds(box, "both", "out\nerr\n");
  assert.equal(Deno.statSync(box.path("both")).mode & 0o777, 0o600);
  expect(
    await box.rc("daemon", "--output-file=both", "-m2", "--", "sh", "-c", TALK),
    0,
    "out\n",
    "",
  );
  await holds(box, "both", "out\nerr\nerr\n");
  expect(
    await box.rc("daemon", "-f", "-m", "1", "-o", "one", "-p", "a.pid", "sh", "-c", TALK),
    0,
    "",
    "",
  );
  await holds(box, "one", "out\n");
});

test("daemon -r restarts until it gets SIGTERM, and survives SIGUSR1", async (box) => {
  await box.ok("daemon", "-fr", "-t", "my title", "-P", "own.pid", "-p", "a.pid", "sleep", "600");
  const [own, first] = [Number(box.read("own.pid")), Number(box.read("a.pid"))];
  assert.equal(proc(own, "cmdline").trim(), `daemon: my title[${first}]`);
  const ignored = BigInt(`0x${/SigIgn:\s+(\w+)/.exec(proc(own, "status"))[1]}`);
  assert.ok(ignored & 1n << 9n, "SIGUSR1 is ignored, so it opens no debugger");
  Deno.kill(own, "SIGUSR1");
  Deno.kill(first, "SIGKILL");
  const second = await until(
    "a restart",
    () => [Number(box.read("a.pid"))].find((pid) => pid !== first),
  );
  assert.equal(parentOf(second), own);
  Deno.kill(own, "SIGTERM");
  await gone(own);
  assert.deepEqual([alive(second), [...Deno.readDirSync(box.dir)]], [false, []]);
});

test("daemon -R waits, and -C bounds the restarts", async (box) => {
  await box.ok("daemon", "-f", "-R", "3600", "-P", "slow.pid", "-o", "slow", "echo", "ran");
  await box.ok("daemon", "-f", "-R1", "-C1", "-P", "own.pid", "-o", "log", "echo", "ran");
  await removed(box, "own.pid");
  assert.deepEqual([box.read("log"), box.read("slow")], ["ran\nran\n", "ran\n"]);
  Deno.kill(Number(box.read("slow.pid")), "SIGTERM");
  await removed(box, "slow.pid");
});

test("daemon -H opens the output file again on SIGHUP", async (box) => {
  const talker =
    "trap 'echo again' USR2; trap 'printf bye; exit' TERM; echo first; while :; do sleep 0.05; done";
  await box.ok("daemon", "-fH", "-o", "log", "-P", "own.pid", "-p", "a.pid", "sh", "-c", talker);
  const own = Number(box.read("own.pid"));
  await holds(box, "log", "first\n");
  Deno.renameSync(box.path("log"), box.path("log.0"));
  Deno.kill(own, "SIGHUP");
  await until("a new file", () => Deno.statSync(box.path("log")));
  Deno.kill(Number(box.read("a.pid")), "SIGUSR2");
  await holds(box, "log", "again\n");
  Deno.kill(own, "SIGTERM");
  await gone(own);
  assert.deepEqual([box.read("log.0"), box.read("log")], ["first\n", "again\nbye"]);
});

test("daemon sends lines to syslog, or leaves them alone if there is none", async (box) => {
  const result = await box.run([
    "unshare",
    "--mount",
    "sh",
    "-ec",
    `
    mkdir dev; touch dev/null dev/urandom
    for node in null urandom; do mount --bind /dev/$node dev/$node; done
    mount --rbind dev /dev
    ${RC} daemon -S echo unlogged
    socat -u UNIX-RECV:dev/log CREATE:received >/dev/null 2>&1 &
    until [ -S /dev/log ]; do sleep 0.01; done
    ${RC} daemon -T web -s err -l local3 -o copy printf '100%%s one\\ntwo'
    ${RC} daemon -Sf -m 2 sh -c '${TALK}'`,
  ]);
  expect(result, 0, "unlogged\n", "");
  await until("three messages", () => box.read("received").match(/<\d+>/g).length === 3);
  assert.match(
    box.read("received"),
    /<155>[^<]* web\[\d+\]: 100%s one<.*155>[^<]* web\[\d+\]: two/,
  );
  assert.match(box.read("received"), /<29>[^<]* daemon\[\d+\]: err/);
  assert.equal(box.read("copy"), "100%s one\ntwo");
}, { needs: ["root", "namespaces", "socat"] });

test("daemon explains bad usage and failures, and leaves no pidfile", async (box) => {
  box.write({ precious: "keep" });
  Deno.symlinkSync("precious", box.path("link.pid"));
  const cases = [
    [[], 1, /no command[^]*usage: daemon[^]*syslog/],
    [["-h"], 1, /syslog/],
    [["-fp"], 1, /-p needs a value/],
    [["-R", "soon", "true"], 1, /-R takes a number/],
    [["-s", "loud", "true"], 1, /-s takes one of .*notice/],
    [["-u", "no-such-user", "true"], 1, /no user "no-such-user"/],
    [["-p", "a.pid", "no-such-program"], 1, /cannot run no-such-program/],
    [["-p", "a.pid", "-o", "no/log", "true"], 1, /output file no\/log: No such file/],
    [["-P", "a.pid", "-p", "no/b.pid", "true"], 2, /pidfile no\/b\.pid: No such file/],
    [["-p", "link.pid", "true"], 2, /link/],
  ];
  for (const [args, code, message] of cases) {
    expect(await box.rc("daemon", ...args), code, "", message);
  }
  assert.deepEqual([...Deno.readDirSync(box.dir)].map(({ name }) => name).sort(), [
    "link.pid",
    "precious",
  ]);
  assert.equal(box.read("precious"), "keep");
  assert.match(await box.ok("daemon", "--help"), /syslog/);
});

test("daemon reports an exec that fails after the switch of user", async (box) => {
  box.write({ "bad.sh": "#!/no/such/interpreter\n" });
  for (let round = 0; round < 10; round++) {
    const { code, stderr } = await box.rc(
      "daemon",
      "-f",
      "-P",
      "own.pid",
      "-u",
      "nobody",
      "./bad.sh",
    );
    assert.equal(code, 1);
    assert.match(stderr, /cannot run \.\/bad\.sh/);
  }
}, { needs: ["root"] });
