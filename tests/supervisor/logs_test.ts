import assert from "node:assert/strict";
import { RC, stub, test, until } from "../support/mod.ts";
import { configure, lines, shell, SLEEPER, statusField } from "../support/services.ts";

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z /;
const bare = (text) =>
  lines(text).map((line) => (assert.match(line, TIME), line.replace(TIME, "")));
const count = (length) => Array.from({ length }, (_, n) => n + 1);
const ONCE = "RC_CRITICAL=YES";

test("last lines, partial lines and bytes that are not UTF-8 survive", async (box) => {
  configure(box, {
    a: shell('echo out; echo err >&2; echo; printf "caf\\351\\000\\n"; printf partial'),
  }, ONCE);
  await box.sh("rc supervise >out");
  const text = String.fromCharCode(...Deno.readFileSync(box.path("out")));
  assert.deepEqual(bare(text), ["a: out", "a: err", "a: ", "a: caf\xe9\0", "a: partial"]);
  const objects = lines((await box.sh("rc supervise --log-format json 2>&1")).stdout).map((line) =>
    JSON.parse(line)
  );
  const own = objects.filter(({ name }) => name === "a");
  assert.deepEqual(own.map(({ line }) => line), ["out", "err", "", "caf\ufffd\0", "partial"]);
  assert.deepEqual([atob(own[3].base64), Object.keys(own[0])], ["caf\xe9\0", [
    "time",
    "name",
    "line",
  ]]);
});

test("raw output is inherited, and is rustrc's default", async (box) => {
  configure(box, { a: shell("readlink /proc/$$/fd/1; printf end; echo err >&2") }, ONCE);
  await box.sh("rustrc >out 2>err");
  assert.equal(box.read("out"), `${box.path("out")}\nend`);
  assert.match(box.read("err"), /^err$/m);
});

test("lines never mix and none is lost, even through a slow reader", async (box) => {
  const writer = shell('seq -f "$1-%.0f" 100000; touch $1.done');
  const stubs = { a: writer, b: writer, c: writer, last: stub("true") };
  configure(
    box,
    stubs,
    'RC_ONESHOT=YES\nlast_RC_ONESHOT=NO\nlast_RC_CRITICAL=YES\nlast_RC_REQUIRE="a b c"',
  );
  const all = bare((await box.sh("rc supervise 2>&1 | dd bs=200 2>/dev/null")).stdout);
  for (const name of ["a", "b", "c"]) {
    // Not deepEqual, whose list of differences would take gigabytes.
    const own = all.filter((line) => line.startsWith(`${name}: `));
    assert.ok(
      own.length === 100_000 &&
        own.every((line, index) => line === `${name}: ${name}-${index + 1}`),
      `${own.length} lines of ${name}; ${all.filter((line) => line.startsWith("rc: ")).join("\n")}`,
    );
  }
});

test("an endless line is cut between characters, and nothing of it is lost", async (box) => {
  configure(box, { a: shell('yes 世界 | head -n 200000 | tr -d "\\n"') }, ONCE);
  const pieces = bare((await box.rc("supervise")).stdout).map((line) => line.slice(3));
  assert.ok(pieces.length > 5);
  assert.ok(pieces.join("") === "世界".repeat(200_000));
});

test("rc logs keeps a crashed service's last lines, and follows", async (box) => {
  configure(box, {
    a: shell("seq 50000; exit 1"),
    b: shell(
      "echo first; until [ -e go ]; do sleep 0.02; done; echo second; printf unfinished; exec sleep 1000",
    ),
  }, "RC_RESTART=never");
  await box.supervise();
  await box.reaches("a", "failed");
  assert.deepEqual(bare(await box.ok("logs", "-n", "2", "a")), ["a: 49999", "a: 50000"]);
  const kept = bare(await box.ok("logs", "a"));
  assert.ok(kept.length > 1000 && kept.length < 5000);
  const follower = box.spawn([RC, "logs", "-fn5", "b"]);
  await follower.sees(/first/);
  box.write({ go: "" });
  await follower.sees(/second\n/);
  assert.deepEqual(bare(follower.stdout), ["b: first", "b: second"]);
  await until(
    "the unfinished line",
    async () => bare(await box.ok("logs", "-n2")).join() === "b: second,b: unfinished",
  );
  assert.equal((await box.rc("logs", "nope")).code, 1);
});

test("log files rotate between lines, and only so many are kept", async (box) => {
  configure(box, { a: stub("seq 3000") }, `${ONCE}\nRC_LOG_SIZE=10K\nRC_LOG_KEEP=2`);
  await box.ok("supervise", "--log-dir", "made/logs");
  const files = [...Deno.readDirSync(box.path("made/logs"))].map(({ name }) => name).sort()
    .reverse();
  assert.deepEqual(files, ["rc.log", "a.log.2", "a.log.1", "a.log"]);
  const texts = files.slice(1).map((file) => box.read(`made/logs/${file}`));
  assert.ok(texts.every((text) => text.length <= 10_240) && texts[0].length > 10_000);
  const kept = bare(texts.join(""));
  assert.deepEqual(kept, count(3000).slice(-kept.length).map((n) => `a: ${n}`));
});

const TICKER = shell("while echo tick; do sleep 0.02; done");

test("a deleted log file or folder comes back", async (box) => {
  configure(box, { a: TICKER });
  await box.supervise(["--log-dir", "logs"]);
  for (const victim of ["logs/a.log", "logs"]) {
    await until("a line", () => box.read("logs/a.log").includes("tick"));
    await until(
      "the removal",
      () => (Deno.removeSync(box.path(victim), { recursive: true }), true),
    );
  }
  await until("a line", () => box.read("logs/a.log").includes("tick"));
  assert.equal((await box.status()).a.restarts, 0);
});

test("a full disk takes nothing down, the loss is reported, and logging resumes", async (box) => {
  configure(box, { a: TICKER });
  Deno.mkdirSync(box.path("disk"));
  const script =
    "mount -t tmpfs -o size=64k none disk && mkdir disk/logs && { cat /dev/zero >disk/filler; exec rc supervise --log-dir disk/logs --state-file disk/state; }";
  const rc = box.spawn(["unshare", "--mount", "sh", "-c", script]);
  await rc.sees(/dropped \d+ log lines for disk\/logs\/a.log: .*No space/);
  await box.ok("restart", "a");
  const disk = `/proc/${rc.pid}/cwd/disk`;
  Deno.removeSync(`${disk}/filler`);
  await until("a line", () => box.read(`${disk}/logs/a.log`).includes("tick"));
  assert.equal(await rc.stop(), 0);
}, { needs: ["root", "namespaces"] });

for (const [state, reader] of [["stalled", "exec 3<>pipe"], ["closed", "true <pipe &"]]) {
  test(`a ${state} stdout stalls nothing, memory stays bounded, and the loss is counted`, async (box) => {
    const flood = shell(`yes ${"x".repeat(199)} | head -n 2000000; touch flooded; exec sleep 1000`);
    configure(box, { flood, other: SLEEPER });
    const rc = box.spawn(["sh", "-c", `mkfifo pipe; ${reader}\nexec rc supervise >pipe`]);
    await rc.sees(/supervising/);
    const { pid } = await box.reaches("other", "running");
    Deno.kill(pid, "SIGKILL");
    await box.reaches("other", "running", (row) => row.pid !== pid);
    await until("400 MB to be written", () => Deno.statSync(box.path("flooded")), 120_000);
    assert.ok(parseInt(statusField(rc.pid, "RssAnon")) < 120_000);
    assert.equal(await rc.stop(), 0);
    await rc.drained;
    const dropped = [...rc.stderr.matchAll(/dropped (\d+) log lines for standard output/g)].reduce(
      (sum, [, n]) => sum + +n,
      0,
    );
    // A pipe holds 64 KiB, which is under 300 of these lines.
    assert.ok(dropped > 2_000_000 - 600 && dropped <= 2_000_000, `dropped ${dropped}`);
  });
}

test("a follower that does not read blocks nobody", async (box) => {
  configure(box, {
    a: shell(
      "echo waiting; until [ -e go ]; do sleep 0.02; done; seq 1000000; touch done; exec sleep 1000",
    ),
  });
  await box.spawn(["sh", "-c", "exec rc supervise >/dev/null"]).sees(/supervising/);
  const follower = box.spawn([RC, "logs", "-f"]);
  await follower.sees(/waiting/);
  Deno.kill(follower.pid, "SIGSTOP");
  box.write({ go: "" });
  await until("the flood to end", () => Deno.statSync(box.path("done")));
  Deno.kill(follower.pid, "SIGCONT");
  await follower.sees(/dropped \d+ log lines for this reader/);
});

test("a long last line does not push itself out of rc logs", async (box) => {
  configure(
    box,
    { a: shell('printf "%60000s" x; sleep 0.1; printf "%50000s\\n" last; exit 3') },
    "RC_RESTART=never",
  );
  await box.supervise();
  await box.reaches("a", "failed");
  assert.match(await box.ok("logs", "a"), / last\n$/);
});

test("a slow reader does not hold up the exit for long, and the rest is counted", async (box) => {
  configure(box, { a: stub("yes") });
  const reader = "while head -c 70000 >>taken; do sleep 0.5; done <pipe &";
  const rc = box.spawn(["sh", "-c", `mkfifo pipe; ${reader}\nexec rc supervise >pipe`]);
  await until("some output", () => box.read("taken").length > 100_000);
  assert.equal(await rc.stop(), 0);
  await rc.sees(/dropped \d+ log lines for standard output/);
});

test("a raw flood reaches its files whole, between rotations, and rc logs has its end", async (box) => {
  configure(
    box,
    {
      a: shell("seq 400000 >all; cat all; exec sleep 1000"),
      b: shell("seq 100000; exec sleep 1000"),
    },
    "RC_LOG_SIZE=1M",
  );
  box.spawn(["sh", "-c", "exec rc supervise --log-format raw --log-dir logs >/dev/null"]);
  await until(
    "the last lines",
    () =>
      box.read("logs/a.log").endsWith("\n400000\n") &&
      box.read("logs/b.log").endsWith("\n100000\n"),
  );
  const files = ["a.log.2", "a.log.1", "a.log"].map((name) => box.read(`logs/${name}`));
  assert.ok(files.every((text) => text.endsWith("\n") && text.length <= 2 ** 20));
  assert.ok(files.join("") === box.read("all"));
  await box.ok("stop", "a");
  const kept = bare(await box.ok("logs", "--events", "a"));
  assert.ok(kept.length > 2000);
  assert.deepEqual(kept, [
    ...count(400_000).slice(1 - kept.length).map((n) => `a: ${n}`),
    "rc: a: stopped",
  ]);
  assert.deepEqual(bare(await box.ok("logs", "-n", "1", "b")), ["b: 100000"]);
});
