// rc upgrade.
import assert from "node:assert/strict";
import { page, underLoad } from "../support/daemons.ts";
import { alive, freePort, RC, ROOT, stub, test, until } from "../support/mod.ts";
import {
  append,
  awaitFile,
  configure,
  descriptorsOf,
  environmentOf,
  lines,
  shell,
  SLEEPER,
  statusField,
} from "../support/services.ts";
import { script, SLEEPER as SCRIPT_SLEEPER } from "../freebsd/support.ts";

const FROM_SOURCE = RC.endsWith("scripts/rc");
const steady = (rows) =>
  Object.values(rows).map((
    { name, state, pid, restarts, last_exit, next_run },
  ) => [name, state, pid, restarts, last_exit, next_run]);

/** Puts a copy of rc in the sandbox, and returns its path. From source, it says that it is 9.9.9. */
async function copyOfRc(box, folder) {
  const copy = FROM_SOURCE
    ? `cp -a ${ROOT}/lib ${ROOT}/cmd ${ROOT}/main.ts . && mkdir scripts && cp ${RC} scripts/ && sed -i 's/VERSION = "[^"]*"/VERSION = "9.9.9"/' cmd/table.ts`
    : `mkdir scripts && cp ${RC} scripts/rc`;
  assert.equal((await box.sh(`mkdir ../${folder} && cd ../${folder} && ${copy}`)).code, 0);
  return box.path(`../${folder}/scripts/rc`);
}

test("every kind of state carries over, and is acted on afterwards", async (box) => {
  box.write({ env: "A=1\n" });
  configure(
    box,
    {
      up: shell(
        "echo hello; printf unfinished; " + awaitFile("go") + "; echo ' line'; exec sleep 1000",
      ),
      held: SLEEPER,
      flaky: shell("exit 3"),
      job: shell(`${awaitFile("go")}; exit 0`),
      after: SLEEPER,
      late: shell(
        `${
          awaitFile("go")
        }; echo READY=1 | socat - ABSTRACT-SENDTO:$(echo $NOTIFY_SOCKET | cut -c2-); exec sleep 1000`,
      ),
      forks: shell("setsid sleep 1000 & echo $! >forks.pid"),
      probed: SLEEPER,
      tty: stub("cat"),
      yearly: SLEEPER,
      often: shell("echo >>often"),
      filed: stub("env B=${A}${SUFFIX} sleep 1000"),
      script: script("script", `${SCRIPT_SLEEPER}\nstop_postcmd='echo >stopped'`),
    },
    `flaky_RC_BACKOFF_MIN=1h flaky_RC_BACKOFF_MAX=1h job_RC_ONESHOT=YES after_RC_REQUIRE=job late_RC_READY=notify
forks_RC_PIDFILE=forks.pid probed_RC_HEALTH="exec:test ! -e sick" probed_RC_HEALTH_INTERVAL=20ms probed_RC_RESTART=never
tty_RC_TTY=YES yearly_RC_SCHEDULE=@yearly often_RC_SCHEDULE="every 300ms" filed_RC_ENV_FILE=env SUFFIX=old`,
  );
  const supervisor = await box.supervise();
  for (const name of ["up", "forks", "probed", "tty", "filed", "script"]) {
    await box.reaches(name, "running");
  }
  await box.reaches("flaky", "backoff");
  await box.ok("stop", "held");
  const others = async () => steady(await box.status()).filter(([name]) => name !== "often");
  const [before, rows] = [await others(), await box.status()];
  append(box, "SUFFIX=new\nup_ENABLED=NO");
  Deno.removeSync(box.path("rc.d/filed"));

  for (const _ of [1, 2]) {
    assert.match(await box.ok("upgrade"), /^upgraded from rc \S+ \(Deno.*\) to rc \S+ /);
  }
  assert.deepEqual(await others(), before);
  const after = await box.status();
  assert.ok(after.up.uptime_s > rows.up.uptime_s);
  assert.match(after.flaky.reason, /restarting in 35\d\d/);
  assert.match(
    await box.ok("logs", "--events", "up"),
    /started as pid.*\n.*up: hello\n.*up: unfinished\n$/,
  );

  box.write({ go: "", sick: "", env: "A=2\n", often: "" });
  await supervisor.sees(/up: unfinished line\n/);
  for (const name of ["after", "late"]) await box.reaches(name, "running");
  await box.reaches("probed", "failed");
  await until("a scheduled run", () => box.read("often"));
  for (const name of ["forks", "script", "filed"]) {
    Deno.kill(rows[name].pid, "SIGKILL");
    assert.equal(
      (await box.reaches(name, "running", ({ pid }) => pid !== rows[name].pid)).last_exit,
      137,
    );
  }
  const { pid } = (await box.status()).filed;
  await until(
    "the loaded stub and configuration, with the new file",
    () => environmentOf(pid).B === "2old",
  );
  assert.match(await box.ok("reload", "--dry-run").catch(({ message }) => message), /stop +up/);
  assert.deepEqual([await supervisor.stop(), box.processes(), box.read("stopped")], [0, [], "\n"]);
  assert.doesNotMatch(supervisor.stderr, /internal error/);
}, { needs: ["socat"] });

test("no line is lost or repeated, for the output or a follower, and no descriptor leaks", async (box) => {
  const counter =
    "i=0; until [ -e done ]; do seq $((i + 1)) $((i += 200)); sleep 0.005; done; echo end; exec sleep 1000";
  configure(box, { a: shell(`${awaitFile("go")}; ${counter}`) });
  const supervisor = await box.supervise([], { SECRET: "hunter2" });
  await box.reaches("a", "running");
  const follower = box.spawn([RC, "logs", "-f", "--events", "a"]);
  await follower.sees(/started/);
  box.write({ go: "" });
  await box.ok("upgrade");
  const descriptors = descriptorsOf(supervisor.pid).length;
  for (const _ of [1, 2]) await box.ok("upgrade");
  await until("as many descriptors", () => descriptorsOf(supervisor.pid).length <= descriptors);
  box.write({ done: "" });
  for (const child of [supervisor, follower]) {
    await child.sees(/a: end\n/);
    const numbers = [...child.stdout.matchAll(/ a: (\d+)$/gm)].map(([, n]) => Number(n));
    assert.ok(numbers.length > 200 && numbers.every((n, index) => n === index + 1));
  }
  assert.equal((await box.sh("grep -rl hunter2 ..")).stdout, "");
});

/** Starts an upgrade, and returns once the supervisor has stopped between its exec and its first listener. */
async function inTheGap(box, supervisor) {
  box.write({
    // Answers as rc does, with a stop before rc's command. An exec keeps blocked and pending signals.
    "../bin/stopping-rc": `#!/usr/bin/python3
import json, os, signal, subprocess, sys
if sys.argv[1] == "stop":
    os.kill(os.getpid(), signal.SIGSTOP)
    os.execv(sys.argv[2], sys.argv[3:])
consent = json.loads(subprocess.check_output(["rc", *sys.argv[1:]], pass_fds=[3]))
command = consent["command"]
command.update(path=__file__, argv=[__file__, "stop", command["path"], *command["argv"]])
print(json.dumps(consent))
`,
  });
  const client = box.spawn([RC, "upgrade", "../bin/stopping-rc"]);
  await until("the stop", () => statusField(supervisor.pid, "State").startsWith("T"));
  assert.match(statusField(supervisor.pid, "SigBlk"), /ffffffbfeff$/);
  return client;
}

test("exits, clients and signals that come in the gap are served afterwards", async (box) => {
  configure(box, { a: SLEEPER, b: SLEEPER }, "b_ENABLED=NO");
  const supervisor = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  append(box, "b_ENABLED=YES");
  let client = await inTheGap(box, supervisor);
  Deno.kill(pid, "SIGKILL");
  const waiting = box.spawn([RC, "status"]);
  for (const signal of ["SIGUSR1", "SIGHUP", "SIGUSR2", "SIGCONT"]) {
    Deno.kill(supervisor.pid, signal);
  }
  assert.deepEqual([await client.exit(), await waiting.exit()], [0, 0]);
  assert.equal((await box.reaches("a", "running", (row) => row.pid !== pid)).last_exit, 137);
  await box.reaches("b", "running");
  assert.doesNotMatch(supervisor.stderr, /Debugger/);

  client = await inTheGap(box, supervisor);
  for (const signal of ["SIGTERM", "SIGCONT"]) Deno.kill(supervisor.pid, signal);
  assert.deepEqual([await supervisor.exit(), await client.exit(), box.processes()], [0, 0, []]);
});

test("a SIGTERM just before the exec is not lost, nor one during an upgrade that fails", async (box) => {
  configure(box, { a: stub("yes") });
  for (const output of ["/dev/null", "pipe"]) {
    // Nobody reads the pipe, so the upgrade waits, and gives up.
    const supervisor = box.spawn([
      "sh",
      "-c",
      `rm -f pipe; mkfifo pipe; exec 3<>pipe; exec rc supervise >${output}`,
    ]);
    await box.reaches("a", "running");
    const client = box.spawn([RC, "upgrade"]);
    await supervisor.sees(/upgrading to/);
    Deno.kill(supervisor.pid, "SIGTERM");
    assert.equal(await supervisor.exit(), 0);
    await client.exit();
    assert.deepEqual(box.processes(), []);
  }
});

test("a program that is missing, cut short, not rc or too old changes nothing", async (box) => {
  configure(box, { a: SLEEPER });
  const supervisor = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  box.write({
    "../bin/released": '#!/bin/sh\necho "rc: unknown command upgrade" >&2; exit 2\n',
    "../bin/earlier":
      `#!/bin/sh\nsed '1s/"format":1/"format":2/' <&3 >later; exec ${RC} "$@" 3<later\n`,
    "plain.txt": "text",
  });
  await box.sh(`head -c 3000000 ${FROM_SOURCE ? Deno.execPath() : RC} >cut; chmod +x cut`);
  for (
    const [path, cause] of [
      ["missing", /no such file/],
      ["cut", /no working rc/],
      ["/bin/true", /no working rc/],
      ["plain.txt", /Permission denied/],
      ["../bin/released", /too old/],
      ["../bin/earlier", /too old: it reads state format 1, not 2/],
    ]
  ) {
    const { code, stderr } = await box.rc("upgrade", path);
    assert.deepEqual([code, cause.test(stderr), /nothing was changed/.test(stderr)], [
      1,
      true,
      true,
    ], stderr);
  }
  assert.equal((await box.status()).a.pid, pid);
  assert.equal(await supervisor.stop(), 0);
});

test("status says when the file is newer, and upgrade takes that file", async (box) => {
  configure(box, { a: SLEEPER });
  Deno.symlinkSync(RC, box.path("../current"));
  const supervisor = box.spawn(["../current", "supervise"].with(0, box.path("../current")));
  const { pid } = await box.reaches("a", "running");
  assert.equal((await box.rc("status")).stderr, "");
  const next = await copyOfRc(box, "next");
  await box.sh(`ln -sf ${next} ../current`);
  assert.match(
    (await box.rc("status")).stderr,
    /current is newer than the running supervisor; run rc upgrade/,
  );
  assert.match(await box.ok("upgrade"), FROM_SOURCE ? / to rc 9\.9\.9 / : / to rc /);
  assert.ok(box.read(`/proc/${supervisor.pid}/cmdline`).includes("/next/"));
  assert.deepEqual([(await box.rc("status")).stderr, (await box.status()).a.pid], ["", pid]);
  assert.match((await box.rc("supervise")).stderr, /already running/);
});

test("it waits for a stop under way, and a successor after SIGKILL still finds the services", async (box) => {
  configure(box, {
    a: SLEEPER,
    slow: shell(`trap "${awaitFile("go")}; exit" TERM; echo >up; while :; do sleep 0.02; done`),
  }, "RC_KILL=mixed");
  const supervisor = await box.supervise();
  const { pid } = await box.reaches("a", "running");
  await until("its trap", () => box.read("up"));
  const stop = box.spawn([RC, "stop", "slow"]);
  await box.reaches("slow", "stopping");
  const upgrade = box.spawn([RC, "upgrade"]);
  await supervisor.sees(/upgrading to/);
  assert.match((await box.rc("upgrade")).stderr, /under way already/);
  box.write({ go: "" });
  assert.deepEqual([await stop.exit(), await upgrade.exit()], [0, 0]);
  await supervisor.stop("SIGKILL");
  await box.supervise();
  await box.reaches("a", "running", (row) => row.pid !== pid);
  assert.equal(alive(pid), false);
});

test("it stays PID 1, reaps, and halts on RTMIN+3", async (box) => {
  configure(box, Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`s${n}`, SLEEPER])));
  const container = box.spawn([
    "unshare",
    "--pid",
    "--fork",
    "--mount-proc",
    "--kill-child",
    RC,
    "supervise",
  ]);
  await container.sees(/as pid 1\n/);
  await box.ok("start", "--settle", "0", "*");
  const before = steady(await box.status());
  for (const _ of [1, 2]) await box.ok("upgrade");
  assert.deepEqual(steady(await box.status()), before);
  await box.ok("signal", "KILL", "s0");
  await box.reaches("s0", "running", ({ restarts }) => restarts === 1);
  await box.sh(`kill -37 ${box.read(`/proc/${container.pid}/task/${container.pid}/children`)}`);
  assert.equal(await container.exit(), 0);
}, { needs: ["root", "namespaces"] });

test("examples/gunicorn loses no request to good code, broken code or an upgrade", async (box) => {
  const port = freePort();
  await box.sh(`cp -r ${ROOT}/examples/gunicorn/. .`);
  box.write({ "releases/3/app.py": "import nothing_like_this\n" });
  await box.ok("set", `web_PORT=${port}`);
  assert.match(await box.ok("check", "--strict"), /no problems/);
  await box.supervise();
  await box.ok("start", "web");
  const answers = await underLoad(port, async () => {
    await box.ok("set", "web_RELEASE=2");
    assert.equal(lines(await box.ok("reload", "--rolling")).length, 3);
    await box.ok("set", "web_RELEASE=3");
    const { code, stderr } = await box.rc("reload", "--rolling");
    assert.deepEqual([code, /web.1: exited[^]*nothing_like_this/.test(stderr)], [1, true], stderr);
    const before = steady(await box.status());
    await box.ok("upgrade");
    assert.deepEqual(steady(await box.status()), before);
    await box.ok("restart", "web");
  });
  assert.deepEqual([[...new Set(answers)], await page(port)], [
    ["release 1\n", "release 2\n"],
    "release 2\n",
  ]);
}, { needs: ["gunicorn"] });
