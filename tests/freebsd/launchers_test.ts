// Supervised scripts whose daemons are started through su, and shed every sign of their run.
import assert from "node:assert/strict";
import { psql, setUpPostgres } from "../support/daemons.ts";
import { alive, freePort, test, until } from "../support/mod.ts";
import { expect, ownSleep, script, SLEEPER } from "./support.ts";

/** With RC_KILL=main there is no cgroup either. */
const KILL_MODES = ["all", "main"];

for (const mode of KILL_MODES) {
  test(
    `postgres under pg_ctl is followed, comes back, and stops by its script: RC_KILL=${mode}`,
    async (box) => {
      const [bin, port] = [await setUpPostgres(box), freePort()];
      const control =
        `su -l postgres -c "exec $command -D ${box.dir}/data -l ${box.dir}/data/log -w -s -m fast -o '-p ${port} -k ${box.dir}/data' $rc_arg"`;
      box.write({
        "rc.d/db": script(
          "db",
          `command=${bin}/pg_ctl start_cmd=control stop_cmd=control
          status_cmd="su -l postgres -c '$command -D ${box.dir}/data status'"
        control() { echo $rc_arg >>verbs; ${control} >/dev/null 2>&1; }`,
        ),
        "rc.conf": `RC_KILL=${mode}\n`,
      });
      const supervisor = await box.supervise();
      const { pid } = await box.reaches("db", "running");
      assert.equal(pid, parseInt(box.read("data/postmaster.pid")));
      Deno.kill(pid, "SIGKILL");
      await supervisor.sees(/db: was killed by SIGKILL/);
      const next = await box.reaches("db", "running", (row) => row.pid !== pid);
      expect(await psql(box, port, "select 1"), 0, "1\n");
      await box.ok("stop", "db");
      assert.match(box.read("verbs"), /^(start\n){2,}stop\n$/);
      assert.match(box.read("data/log"), /fast shutdown request[^]*system is shut down\n$/);
      assert.deepEqual([alive(next.pid), box.processes()], [false, [supervisor.pid]]);
      assert.equal(await supervisor.stop(), 0);

      await box.ok("service", "db", "start");
      const earlier = parseInt(box.read("data/postmaster.pid")), successor = await box.supervise();
      assert.equal((await box.reaches("db", "running")).pid, earlier);
      assert.deepEqual([await successor.stop(), alive(earlier)], [0, false]);
    },
    { needs: ["root", "su", "psql"] },
  );
}

test("daemons that start at once are told apart, also with a late pidfile", async (box) => {
  Deno.chmodSync(box.dir, 0o777);
  const nap = ownSleep(box), names = ["a", "b", "c", "late"];
  box.write({
    "launch.sh": `#!/bin/sh
cd ${box.dir}
setsid -f sh -c 'until [ -e go ] || [ $0 != late ]; do sleep 0.02; done; echo $$ >$0.pid; exec ${nap} 600' $1 </dev/null >/dev/null 2>&1\n`,
    "rc.conf": "RC_KILL=main\n",
    ...Object.fromEntries(names.map((name) => [
      `rc.d/${name}`,
      script(
        name,
        `
      ${name === "late" ? `pidfile=late.pid procname=${nap}` : "command=/bin/launcher"}
      start_cmd="echo $name >>starts; su -l -s /bin/sh nobody -c '${box.dir}/launch.sh $name' 2>/dev/null"
      stop_cmd='kill $(cat $name.pid)'`,
      ),
    ])),
  });
  const supervisor = await box.supervise();
  for (const name of names.slice(0, 3)) {
    assert.equal((await box.reaches(name, "running")).pid, await box.pidIn(`${name}.pid`));
  }
  assert.equal((await box.status()).late.state, "starting");
  box.write({ go: "" });
  assert.equal((await box.reaches("late", "running")).pid, await box.pidIn("late.pid"));
  await box.ok("stop", "a", "late");
  assert.deepEqual(names.map((name) => alive(Number(box.read(`${name}.pid`)))), [
    false,
    true,
    true,
    false,
  ]);
  assert.deepEqual(box.read("starts").trim().split("\n").sort(), names);
  assert.deepEqual([await supervisor.stop(), box.processes()], [0, []]);
}, { needs: ["root", "su"] });

for (const mode of [...KILL_MODES, "mixed"]) {
  test(`a stop during start signals the script: RC_KILL=${mode}`, async (box) => {
    box.write({
      "rc.d/a": script(
        "a",
        `pidfile=a.pid start_cmd='trap "echo >ended; exit" TERM; echo >begun; while :; do sleep 0.02; done'`,
      ),
      "rc.conf": `RC_KILL=${mode}\n`,
    });
    const supervisor = await box.supervise();
    await until("its start", () => box.read("begun"));
    await box.ok("stop", "a");
    assert.equal(box.read("ended"), "\n");
    await until("nothing to be left", () => box.processes().join() === `${supervisor.pid}`);
  });
}

test("FreeBSD's stages order scripts under the supervisor as in rc order", async (box) => {
  const logged = (name, headers, body = "start_cmd=:") =>
    script(
      name,
      `${body}\nstart_precmd='until [ -e go ] || [ $name != net ]; do sleep 0.02; done; echo $name >>trail'`,
      headers,
    );
  box.write({
    "rc.d/app": logged("app", "# REQUIRE: LOGIN"),
    "rc.d/db": logged("db", "# REQUIRE: DAEMON\n# BEFORE: LOGIN", SLEEPER),
    "rc.d/net": logged("net", "# BEFORE: NETWORKING"),
    // These two contradict the stages, and must run all the same.
    "rc.d/x": script("x", "start_cmd=:", "# PROVIDE: x\n# REQUIRE: FILESYSTEMS"),
    "rc.d/y": script("y", "start_cmd=:", "# REQUIRE: x\n# BEFORE: FILESYSTEMS"),
    "rc.conf": "",
  });
  await box.supervise();
  await box.reaches("y", "done");
  assert.deepEqual([(await box.status()).app.state, box.read("trail")], ["waiting", ""]);
  box.write({ go: "" });
  await box.reaches("app", "done");
  assert.equal(box.read("trail"), "net\ndb\napp\n");
  assert.equal(
    await box.ok("order", "rc.d/app", "rc.d/db", "rc.d/net"),
    "rc.d/net\nrc.d/db\nrc.d/app\n",
  );
});
