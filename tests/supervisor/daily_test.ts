// Streams, terminals, and the commands of daily use.
import assert from "node:assert/strict";
import { alive, RC, stub, TERMINAL, test, until } from "../support/mod.ts";
import { append, configure, lines, shell, SLEEPER, witness } from "../support/services.ts";

const ON_TERMINAL = { needs: ["/usr/bin/python3"] };
const onTerminal = async (box, args, env) =>
  (await box.run([...TERMINAL, RC, ...args], env)).stdout.replaceAll("\r", "");
const TALKER = shell("echo out; echo err >&2");

test("RC_STDERR=separate, RC_LOG_FILE, and the supervisor's own file", async (box) => {
  configure(
    box,
    { a: TALKER, b: TALKER, last: stub("true") },
    'RC_ONESHOT=YES\nRC_STDERR=separate\nb_RC_LOG_FILE=own/b.txt\nlast_RC_ONESHOT=NO\nlast_RC_CRITICAL=YES\nlast_RC_REQUIRE="a b"',
  );
  const { stdout, stderr } = await box.rc("supervise", "--log-dir", "logs", "--log-format", "json");
  const said = (text, name) =>
    lines(text).map((line) => JSON.parse(line)).filter((row) => row.name === name).map((
      { stream, line },
    ) => `${stream} ${line}`).join();
  assert.deepEqual([said(stdout, "a"), said(stderr, "a")], ["stdout out", "stderr err"]);
  assert.deepEqual(
    ["logs/a.log", "logs/a.err.log", "own/b.txt", "own/b.txt.err", "logs/b.log"].map((file) =>
      said(box.read(file), file.split("/")[1][0])
    ),
    ["stdout out", "stderr err", "stdout out", "stderr err", ""],
  );
  assert.equal(said(box.read("logs/rc.log"), "rc"), said(stderr, "rc"));
});

test("RC_TTY gives a terminal: output is not buffered, and input does not end", async (box) => {
  configure(box, {
    py: stub(
      `/usr/bin/python3 -c 'import sys; print("tty", sys.stdin.isatty()); open("/dev/tty"); sys.stdin.read()'`,
    ),
    quiet: shell("exec </dev/null >/dev/null 2>&1; exec sleep 1000"),
    brief: shell("seq 20000"),
  }, "RC_TTY=YES\nRC_RESTART=never");
  const rc = await box.supervise();
  await rc.sees(/ py: tty True\n/);
  await box.reaches("brief", "done");
  await rc.sees(/brief: 20000\n/);
  assert.equal(rc.stdout.match(/brief: \d+\n/g).length, 20_000);
  await box.ok("start", "py", "quiet");
  assert.deepEqual(Object.values(await box.status()).map(({ last_exit }) => last_exit), [
    0,
    null,
    null,
  ]);
  assert.deepEqual([await rc.stop(), box.processes()], [0, []]);
}, ON_TERMINAL);

test("status --long shows the command, the tree, usage, the last end and the last lines", async (box) => {
  configure(box, {
    a: shell(
      "[ -e ran ] || { touch ran; exit 3; }; echo hello; (setsid sleep 1001 &); sh -c 'while :; do :; done' & wait",
    ),
    off: SLEEPER,
  }, "off_ENABLED=NO");
  await box.supervise();
  const { pid } = await box.reaches(
    "a",
    "running",
    ({ cpu_s, memory_bytes }) => cpu_s > 0.1 && memory_bytes > 1e6,
  );
  assert.deepEqual(Object.entries((await box.status()).off).slice(-2), [["cpu_s", null], [
    "memory_bytes",
    null,
  ]]);
  const text = await box.ok("status", "--long", "a");
  for (
    const part of [
      /^a: running for \d+s\n/,
      /command: +sh -c /,
      /cpu: +\d/,
      /memory: +[\d.]+ MiB/,
      new RegExp(`processes: +${pid} sh -c .*\n {16}\\d+ sh -c while`),
      /\n {14}\d+ sleep 1001/,
      /last end: +exited with status 3/,
      /last lines: hello\n$/,
    ]
  ) assert.match(text, part);
});

test("logs: events, --since, and a terminal's format", async (box) => {
  configure(
    box,
    { a: shell("echo one; exit 3"), longer: shell("echo two; exec sleep 1000") },
    "RC_RESTART=never",
  );
  await box.supervise();
  await box.reaches("a", "failed");
  const bare = async (...args) =>
    lines(await box.ok("logs", ...args)).map((line) => line.slice(25).replace(/\d{2,}/, "N"));
  assert.deepEqual(await bare("a"), ["a: one"]);
  assert.deepEqual(await bare("--events", "a"), [
    "rc: a: started as pid N",
    "a: one",
    "rc: a: exited with status 3",
    "rc: a: failed",
  ]);
  assert.deepEqual([await bare("--since", "1h", "a"), await bare("--since", "1ms", "--events")], [[
    "a: one",
  ], []]);
  const time = (await box.ok("logs", "a")).slice(0, 24);
  const local = new Date(Date.parse(time) + 9 * 3600e3).toISOString().slice(11, 19);
  const plain = await onTerminal(box, ["logs"], { NO_COLOR: "1", TZ: "Asia/Tokyo" });
  assert.ok(
    plain.includes(`${local} a      | one\n`) && plain.includes(" rc     | a: failed\n"),
    plain,
  );
  assert.match(
    await onTerminal(box, ["logs", "--no-events", "a"]),
    /^\S+ \x1b\[3\dma {2}\|\x1b\[0m one\n$/,
  );
  const follower = box.spawn([RC, "logs", "-f", "--events", "longer"]);
  await follower.sees(/two/);
  await box.ok("stop", "longer");
  await follower.sees(/rc: longer: stopped/);
}, ON_TERMINAL);

test("on a terminal, rc supervise aligns names, unless a format is asked for", async (box) => {
  configure(box, { web: stub("echo hi") }, "RC_CRITICAL=YES");
  assert.match(
    await onTerminal(box, ["supervise"], { NO_COLOR: "1" }),
    /^[\d:]{8} rc {2}\| supervising[^]*\n[\d:]{8} web \| hi\n/,
  );
  assert.match(await onTerminal(box, ["supervise", "--log-format", "prefix"]), /Z web: hi\n/);
}, ON_TERMINAL);

test("rc exec runs a command in a service's surroundings", async (box) => {
  Deno.mkdirSync(box.path("sub"));
  configure(
    box,
    { a: SLEEPER },
    "a_ENABLED=NO\nRC_USER=nobody\nRC_CHDIR=sub\nRC_ENV=A=1\nRC_INSTANCES=2",
  );
  const { code, stdout } = await box.run([
    RC,
    "exec",
    "a",
    "sh",
    "-c",
    'echo "$(id -u) $(pwd) $A$B $INSTANCE"; exit 7',
  ], { B: "2" });
  assert.deepEqual([code, stdout], [7, `65534 ${box.dir}/sub 1 1\n`]);
  assert.equal(await box.ok("exec", "a.2", "--", "printenv", "INSTANCE"), "2\n");
}, { needs: ["root"] });

test("rc shutdown waits, also from a folder below", async (box) => {
  configure(box, { a: witness() });
  box.write({ "deep/er/.keep": "" });
  const rc = await box.supervise();
  await until("a", () => box.read("events"));
  assert.equal((await box.sh("cd deep/er && rc shutdown")).code, 0);
  assert.deepEqual([alive(rc.pid), box.read("events"), await rc.exit()], [
    false,
    "start a\nstop a\n",
    0,
  ]);
});

test("a socket in a folder above must be a trusted user's", async (box) => {
  configure(box, { a: SLEEPER });
  box.write({ "sub/.keep": "" });
  await box.supervise();
  const found = async (script) => (await box.sh(`${script}; cd sub; rc status`)).code === 0;
  assert.deepEqual([
    await found("true"),
    await found("chown nobody rc.sock"),
    await found("chown nobody ."),
  ], [true, false, true]);
}, { needs: ["root"] });

test("enable --now and disable --now apply to those services alone", async (box) => {
  configure(
    box,
    { a: SLEEPER, b: SLEEPER, bad: stub("false") },
    "b_ENABLED=NO\nb_RC_INSTANCES=2\nbad_ENABLED=NO",
  );
  await box.supervise();
  const { pid } = await box.reaches("a", "running");
  append(box, "a_RC_ENV=A=1\nc_ALIASES=a");
  assert.match(await box.ok("enable", "--now", "b"), /b.1: started\nb.2: started\n$/);
  const running = await box.status();
  assert.match(await box.ok("disable", "--now", "b"), /b.1: stopped\nb.2: stopped\n$/);
  assert.deepEqual([alive(running["b.1"].pid), (await box.status()).a.pid, running.c], [
    false,
    pid,
    undefined,
  ]);
  assert.equal((await box.rc("enable", "--now", "bad")).code, 1);
  assert.match((await box.rc("restart", "--settle", "0", "a")).stderr, /reload is pending for a/);
  await box.ok("reload");
  assert.equal((await box.rc("restart", "--settle", "0", "a")).stderr, "");
});

test("other tools' words get the right hint", async (box) => {
  await box.ok("init", "web", "--", "PORT=1", "WORDS=it's $x", "sh", "-c", 'echo "$PORT $WORDS"');
  assert.equal(await box.ok("invoke", "web"), "1 it's $x\n");
  await box.supervise();
  for (
    const [args, hint] of [["restart all", "'*'"], ["tail", "rc logs -f"], ["ps", "rc status"], [
      "scale",
      "RC_INSTANCES",
    ]]
  ) {
    assert.ok((await box.rc(...args.split(" "))).stderr.includes(hint), args);
  }
  append(box, "web_RC_NUMPROCS=2\nRC_DIRECTORY=/\nweb_RC_STARTSECS=3");
  assert.match(
    (await box.rc("check")).stdout,
    /web_RC_INSTANCES[^]*RC_CHDIR[^]*web_RC_READY="uptime:/,
  );
});

test("on a terminal, explain leaves out defaults and masks secrets", async (box) => {
  box.write({ env: "DATABASE=postgres://u:swordfish@h/db\n" });
  configure(
    box,
    { a: stub("echo --password=${DB_PASSWORD} ${PORT}") },
    'DB_PASSWORD=older1\nDB_PASSWORD=hunter2\nPORT=8080\nRC_ENV="API_TOKEN=abcdef"\nRC_ENV_FILE=env\nRC_NICE=3',
  );
  const brief = await onTerminal(box, ["explain", "a"]);
  assert.doesNotMatch(brief, /hunter2|older1|abcdef|swordfish|RC_BACKOFF/);
  assert.match(brief, /8080[^]*RC_NICE=3/);
  for (
    const whole of [await onTerminal(box, ["explain", "--all", "a"]), await box.ok("explain", "a")]
  ) assert.match(whole, /hunter2[^]*RC_BACKOFF/);
}, ON_TERMINAL);

test("completions offer variables and signals", async (box) => {
  configure(box, { web: stub("sleep ${TIME}") });
  const bash = async (...words) =>
    (await box.run([
      "bash",
      "-c",
      `source <(rc completions bash); COMP_WORDS=(rc "$@"); COMP_CWORD=$#; _rc; echo "\${COMPREPLY[*]}"`,
      "bash",
      ...words,
    ])).stdout;
  assert.deepEqual([
    await bash("set", "web_T"),
    await bash("signal", "US"),
    await bash("signal", "HUP", "w"),
  ], ["web_TIME\n", "USR1 USR2\n", "web\n"]);
  const fish = async (line) =>
    (await box.run(["fish", "-c", `rc completions fish | source; complete -C '${line}'`])).stdout;
  assert.deepEqual([await fish("rc get web_T"), await fish("rc signal HU")], [
    "web_TIME\n",
    "HUP\n",
  ]);
}, { needs: ["bash", "fish"] });

test(
  "on a terminal, a slow start says what it waits for, and explain hides a literal password",
  async (box) => {
    configure(
      box,
      { a: stub("sh -c 'exec sleep 1000' --password hunter4") },
      "RC_READY=uptime:5s\nRC_KILL=all\nRC_INSTANCES=2",
    );
    const brief = await onTerminal(box, ["explain", "a"]);
    assert.doesNotMatch(brief, /hunter4|RC_KILL|alias/);
    assert.equal(brief.match(/ PATH=/g).length, 1);
    await box.supervise();
    assert.match(
      await onTerminal(box, ["restart", "a.1"]),
      /^rc: a.1 is still starting: .*5s.*\na.1: restarted\n$/,
    );
    assert.match((await box.rc("status", "a.service")).stderr, /did you mean a\?/);
  },
  ON_TERMINAL,
);
