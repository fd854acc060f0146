// The scheduler against a clock that can be stepped.
import assert from "node:assert/strict";
import { Scheduler } from "../../lib/supervisor/scheduler.ts";

const [MINUTE, HOUR] = [60_000, 3600_000];

/** Runs `story` with one job, and returns the times of its runs and how often the scheduler woke. */
function simulate(cron, zone, start, story) {
  const realNow = Date.now, runs = [];
  let now = Date.parse(start), timer, onStep, wakeUps = 0;
  const loop = {
    after: (wait, run) => timer = { wait, run },
    cancel: () => timer = undefined,
    watch: (_, ready) => (onStep = ready, { cancel() {} }),
  };
  const spec = { position: "YES", autostart: true, settings: { schedule: { cron, zone } } };
  const machine = { services: new Map([["job", { spec, target: "down" }]]) };
  const scheduler = new Scheduler(loop, {
    machine,
    send: () => runs.push(new Date(now).toISOString().slice(5, 16)),
  });
  Date.now = () => now;
  try {
    scheduler.update(["job"]);
    story({
      pass(time) {
        for (; timer.wait <= time; wakeUps++, timer.run()) {
          [now, time] = [now + timer.wait, time - timer.wait];
        }
        [now, timer.wait] = [now + time, timer.wait - time];
      },
      step: (by) => (now += by, onStep()),
    });
  } finally {
    Date.now = realNow;
    scheduler.close();
  }
  return { runs, wakeUps };
}

Deno.test("summer time neither doubles nor drops a daily run, and nothing wakes between runs", () => {
  const threeDays = ({ pass }) => pass(72 * HOUR);
  assert.deepEqual(simulate("30 2 * * *", "Europe/Berlin", "2026-10-23T12:00Z", threeDays), {
    runs: ["10-24T00:30", "10-25T00:30", "10-26T01:30"],
    wakeUps: 3,
  });
  assert.deepEqual(simulate("30 2 * * *", "Europe/Berlin", "2026-03-27T12:00Z", threeDays).runs, [
    "03-28T01:30",
    "03-29T01:00",
    "03-30T00:30",
  ]);
});

Deno.test("a step forward makes one run, and a step back repeats none", () => {
  const runsWith = (by) =>
    simulate(
      "*/10 * * * *",
      "UTC",
      "2026-05-05T10:05Z",
      ({ pass, step }) => (pass(10 * MINUTE), step(by), pass(20 * MINUTE)),
    ).runs;
  assert.deepEqual(runsWith(24 * HOUR), [
    "05-05T10:10",
    "05-06T10:15",
    "05-06T10:20",
    "05-06T10:30",
  ]);
  assert.deepEqual(runsWith(-14 * MINUTE), ["05-05T10:10", "05-05T10:20"]);
  // A clock that was a day wrong does not hold the job up for a day.
  assert.deepEqual(runsWith(-24 * HOUR), ["05-05T10:10", "05-04T10:20", "05-04T10:30"]);
});
