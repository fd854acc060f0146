// The stored samples of the state that crosses an upgrade. Every version must read each of them.
import assert from "node:assert/strict";
import { fileInMemory } from "../../lib/os/mod.ts";
import { refresh } from "../../lib/supervisor/definition.ts";
import { Machine, statusOf } from "../../lib/supervisor/machine/mod.ts";
import { HANDOVER_FORMAT, readHandover } from "../../lib/supervisor/upgrade/mod.ts";
import { script, SLEEPER as SCRIPT_SLEEPER } from "../freebsd/support.ts";
import { RC, ROOT, stub, test } from "../support/mod.ts";
import { configure, shell, SLEEPER } from "../support/services.ts";

const sampleOf = (format) => `${ROOT}/tests/supervisor/handovers/${format}.txt`;

/** The handover of a supervisor with one service of each kind. The samples were made by this. */
async function takeHandover(box) {
  box.write({ env: "A=1\n", "../bin/taker": "#!/bin/sh\ncat <&3 >handover\n" });
  configure(
    box,
    {
      web: stub("env A=${A} PORT=${PORT} sleep 1000"),
      flaky: shell("echo oops; exit 3"),
      held: SLEEPER,
      job: SLEEPER,
      late: SLEEPER,
      script: script("script", SCRIPT_SLEEPER),
    },
    `PORT=1 PORT="\${PORT}0" web_RC_INSTANCES=2 web_RC_INCREMENT=PORT web_RC_ENV_FILE=env web_RC_LISTEN=unix:web.sock
web_RC_HEALTH=exec:true spare_ALIASES=held spare_ENABLED=NO flaky_RC_BACKOFF_MIN=1h job_RC_SCHEDULE=@yearly
late_RC_READY=notify late_RC_TTY=YES`,
  );
  await box.supervise();
  await box.reaches("script", "running");
  await box.reaches("flaky", "backoff");
  await box.ok("stop", "held");
  await box.rc("upgrade", "../bin/taker");
  return box.read("handover");
}

/** The paths of all fields in some JSON. */
const fieldsOf = (value, path = "") =>
  value instanceof Object
    ? Object.entries(value).flatMap(([key, inner]) =>
      fieldsOf(inner, `${path}/${Array.isArray(value) ? "" : key}`)
    )
    : [path];

for (let format = 1; format <= HANDOVER_FORMAT; format++) {
  test(`the sample of format ${format} is read, with its records and its configuration`, async (box) => {
    const { code, stderr } = await box.sh(`${RC} upgrade --can-read-state 3<${sampleOf(format)}`);
    assert.equal(code, 0, stderr);
    const { driver, definitions, logs } = readHandover(
      fileInMemory(Deno.readFileSync(sampleOf(format))),
      new Map(),
    );
    const machine = new Machine(Math.random);
    machine.restore(driver.services, 0);
    assert.deepEqual(machine.step({ type: "resume" }, 0), []);
    const states = [...machine.services.values()].map((service) =>
      statusOf(service, machine.dependencies, 0)
    )
      .map(({ name, state, restarts }) => `${name} ${state} ${restarts}`);
    assert.deepEqual(states, [
      "flaky backoff 1",
      "held stopped 0",
      "job scheduled 0",
      "late starting 0",
      "script running 0",
      "spare disabled 0",
      "web.1 running 0",
      "web.2 running 0",
    ]);
    assert.match(logs.history.find(({ name }) => name === "flaky").ofRun, /oops/);
    // Its env file is not here, so the launch comes from the saved rc.conf and stub alone.
    const web = definitions.find(({ spec }) => spec.name === "web.2");
    assert.deepEqual(web.host.resolver.draft("web.2").launch.argv, [
      "env",
      "A=",
      "PORT=11",
      "sleep",
      "1000",
    ]);
    assert.match((await refresh(web)).unresolved, /rc.conf:\d+: cannot read env/);
  });
}

test("no field of the current format has been renamed or dropped", async (box) => {
  const fields = (text) =>
    new Set(text.trim().split("\n").flatMap((line) => fieldsOf(JSON.parse(line))));
  const [stored, fresh] = [box.read(sampleOf(HANDOVER_FORMAT)), await takeHandover(box)];
  assert.deepEqual([...fields(stored).difference(fields(fresh))], []);
});
