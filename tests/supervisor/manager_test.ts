// What a supervisor tells its own manager. tests/engines has systemd in that place.
import assert from "node:assert/strict";
import { RC, stub, test } from "../support/mod.ts";
import { configure, SLEEPER } from "../support/services.ts";

test("a supervisor under a supervisor is ready once its services have had their turns", async (box) => {
  configure(
    box,
    { inner: stub(`env -C inner ${RC} supervise`) },
    "RC_READY=notify\nRC_ENV=RC_DENO",
  );
  box.write({
    "inner/rc.conf": "a_ENABLED=YES\nb_ENABLED=YES\nc_ENABLED=YES\nb_RC_REQUIRE=a\n" +
      "a_RC_READY=notify\nc_RC_READY='exec:test -e warm'\n",
    "inner/rc.d/a": stub("false"),
    "inner/rc.d/b": SLEEPER,
    "inner/rc.d/c": SLEEPER,
  });
  await box.supervise();
  await box.reaches(
    "inner",
    "starting",
    ({ reason }) => /1 backoff, 1 starting, 1 waiting/.test(reason),
  );
  box.write({ "inner/warm": "" });
  await box.reaches("inner", "running");
});

test("a NOTIFY_SOCKET that leads nowhere is mentioned once, and harms nothing", async (box) => {
  configure(box, { a: SLEEPER });
  const rc = await box.supervise([], { NOTIFY_SOCKET: box.path("gone") });
  await rc.sees(/NOTIFY_SOCKET: cannot write/);
  await box.ok("reload");
  assert.deepEqual([await rc.stop(), rc.log.match(/NOTIFY_SOCKET/g).length], [0, 1]);
});
