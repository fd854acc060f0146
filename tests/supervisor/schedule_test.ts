// RC_SCHEDULE.
import assert from "node:assert/strict";
import { stub, test, until } from "../support/mod.ts";
import { append, awaitFile, configure, lines, shell } from "../support/services.ts";

test("a job runs at its times, never twice at once, and is not restarted", async (box) => {
  configure(
    box,
    { slow: shell(`echo >>slow; ${awaitFile("go")}`), cron: shell("echo >>cron; exit 4") },
    'slow_RC_SCHEDULE="every 100ms"\ncron_RC_SCHEDULE="* * * * * *"',
  );
  const supervisor = await box.supervise();
  await supervisor.sees(/(slow: skipping a run[^]*){2}/);
  assert.equal(box.read("slow"), "\n");
  box.write({ go: "" });
  await until("more runs", () => box.read("slow").length > 2 && box.read("cron").length > 1);
  const row = await box.reaches("cron", "failed");
  assert.match(row.reason, /^exited with status 4; next run at \d{4}-/);
  assert.deepEqual([row.restarts, row.last_exit, (await box.status()).slow.restarts], [0, 4, 0]);
  assert.doesNotMatch(supervisor.stderr, /restarting/);
});

test("it waits for its time in its own TZ; start runs it now, stop holds it, a reload runs nothing", async (box) => {
  configure(
    box,
    { job: shell("echo >>runs") },
    'RC_SCHEDULE="30 4 29 2 *"\nRC_ENV=TZ=Asia/Kolkata',
  );
  await box.supervise();
  assert.match((await box.reaches("job", "scheduled")).next_run, /^\d{4}-02-29T04:30:00\+05:30$/);
  assert.match(await box.ok("status", "job"), /next run at/);
  await box.ok("start", "job");
  append(box, 'RC_SCHEDULE=@yearly\nRC_ENV="TZ=UTC A=1"');
  await box.ok("reload");
  assert.match((await box.reaches("job", "done")).next_run, /-01-01T00:00:00\+00:00$/);
  await box.ok("stop", "job");
  assert.equal((await box.reaches("job", "stopped")).next_run, undefined);
  assert.equal(box.read("runs"), "\n");
  await box.ok("start", "job");
  assert.ok((await box.reaches("job", "done")).next_run);
});

test("a reload turns a daemon into a job and back", async (box) => {
  configure(box, { a: stub("sleep 1000") });
  await box.supervise();
  await box.reaches("a", "running");
  append(box, "RC_SCHEDULE=@yearly");
  assert.match(await box.ok("reload"), /^stop +a/);
  await box.reaches("a", "scheduled");
  append(box, "RC_SCHEDULE=");
  await box.ok("reload");
  assert.equal((await box.reaches("a", "running")).next_run, undefined);
});

test("a bad schedule or zone is a located error", async (box) => {
  for (
    const [conf, cause] of [
      ['RC_SCHEDULE="61 * * * *"', /minute/],
      ['RC_SCHEDULE="0 0 31 2 *"', /no such day/],
      ['RC_SCHEDULE="* * *"', /cron expression/],
      ['RC_SCHEDULE="every 0s"', /cron expression/],
      ["RC_SCHEDULE=@reboot", /@reboot/],
      ["RC_SCHEDULE=@daily\nRC_ENV=TZ=Mars/Base", /Mars/],
    ]
  ) {
    box.write({ "rc.d/job": stub("true"), "rc.conf": `job_ENABLED=YES\n${conf}\n` });
    const { code, stdout } = await box.rc("check");
    assert.deepEqual([code, lines(stdout)[0].slice(0, 17)], [1, "rc.conf:2: error:"], conf);
    assert.match(stdout, cause);
  }
});
