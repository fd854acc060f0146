import assert from "node:assert/strict";
import {
  BUSYBOX,
  importBase,
  LIKE_ALPINE,
  PODMAN,
  SYSTEMD,
  withDebianPrograms,
  withPodman,
  withSystemd,
} from "../support/engines.ts";
import { RC, stub, test, until } from "../support/mod.ts";
import {
  appears,
  append,
  awaitFile,
  configure,
  lines,
  shell,
  witness,
} from "../support/services.ts";

const show = (systemd, properties, pattern) =>
  systemd.sees(`systemctl --user show rc-work -p ${properties}`, pattern);
const pidsOf = async (systemd) =>
  Object.fromEntries(
    JSON.parse(await systemd.ok("rc status --json")).map((row) => [row.name, row.pid]),
  );

test(
  "the unit starts at boot, and systemd follows a reload, an upgrade and a stop",
  (box) =>
    withSystemd(box, async (systemd) => {
      configure(
        box,
        { db: witness(), web: witness(), env: stub("env") },
        "web_RC_REQUIRE=db\nRC_READY='exec:test -e ${NAME}.up'\nenv_RC_ONESHOT=YES\nenv_RC_ENV=*\nenv_RC_LOG_FILE=env.log",
      );
      assert.match(
        await systemd.ok("rc install --systemd --user"),
        /systemctl --user start rc-work/,
      );
      await systemd.boot();
      await show(systemd, "ActiveState,StatusText", /=1 done, 2 running\nActiveState=active/);
      assert.deepEqual(lines(box.read("events")), ["start db", "start web"]);
      assert.match(box.read("env.log"), /INVOCATION_ID=/);
      assert.doesNotMatch(box.read("env.log"), /NOTIFY_SOCKET/);
      const [main, before] = [await show(systemd, "MainPID", /=[1-9]/), await pidsOf(systemd)];

      // This stub answers only when the test lets it, and so holds the reload.
      box.write({
        "rc.d/late": `#!/bin/sh\n[ $1 = run ] && exec sleep 1000\n${awaitFile("late.up")}\n`,
      });
      append(box, "late_ENABLED=YES\nlate_RC_STUB_TIMEOUT=60s");
      const reload = systemd.spawn("rc reload");
      await show(systemd, "ActiveState", /=reloading/);
      box.write({ "late.up": "" });
      assert.equal(await reload.exit(), 0);
      await show(systemd, "ActiveState,StatusText", /3 running\nActiveState=active/);

      append(box, "late_ENABLED=NO");
      await systemd.ok("systemctl --user reload rc-work");
      await show(systemd, "ActiveState,StatusText", /2 running\nActiveState=active/);
      const good = box.read("rc.conf");
      append(box, 'broken="');
      assert.notEqual((await systemd.run("systemctl --user reload rc-work")).code, 0);
      box.write({ "rc.conf": good });

      await systemd.ok("rc install --systemd --user; rc upgrade");
      await show(systemd, "ActiveState", /=active/);
      assert.equal(await show(systemd, "MainPID", /=/), main);
      assert.deepEqual(await pidsOf(systemd), { ...before, late: null });

      await systemd.ok("systemctl --user stop rc-work");
      assert.deepEqual(lines(box.read("events")).slice(2), ["stop web", "stop db"]);
      await show(systemd, "ActiveState,Result", /=success\nActiveState=inactive/);
      await systemd.ok(`test ! -e /proc/${before.db}; test ! -e /proc/${before.web}`);
    }),
  { needs: SYSTEMD },
);

test(
  "systemd waits for a slow start and a slow stop, and restarts after a failure",
  (box) =>
    withSystemd(box, async (systemd) => {
      configure(
        box,
        { slow: shell(`trap "${awaitFile("drained")}; exit" TERM; sleep 1000 & wait`) },
        "RC_READY='exec:test -e warm'\nRC_STOP_TIMEOUT=60s\nRC_CRITICAL=YES\nRC_KILL=mixed",
      );
      box.write({
        "../home/.config/systemd/user/rc-work.service.d/short.conf":
          "[Service]\nTimeoutStopSec=300ms\nRestartSec=10ms\n",
      });
      await systemd.boot();
      await systemd.ok("rc install --systemd --user; systemctl --user daemon-reload");
      const start = systemd.spawn("systemctl --user start rc-work");
      await show(systemd, "ActiveState,StatusText", /=1 starting\nActiveState=activating/);
      box.write({ warm: "" });
      assert.equal(await start.exit(), 0);

      // By default systemd gives up after five.
      for (let count = 1; count <= 6; count++) {
        await systemd.ok("rc signal KILL slow");
        await show(
          systemd,
          "ActiveState,NRestarts",
          RegExp(`NRestarts=${count}\nActiveState=active`),
        );
      }

      const shutdown = systemd.spawn("rc shutdown");
      await show(systemd, "ActiveState", /=deactivating/);
      const since = performance.now();
      await until("systemd's own limit to pass", () => performance.now() - since > 1500);
      box.write({ drained: "" });
      assert.equal(await shutdown.exit(), 0);
      await show(systemd, "ActiveState,Result", /=success\nActiveState=inactive/);
    }),
  { needs: SYSTEMD },
);

test(
  "a system's unit keeps odd paths whole, and systemd runs it",
  (box) =>
    withSystemd(box, async (systemd) => {
      const folder = `my %h "shop" $HOME\\`;
      box.write({
        [`${folder}/a "b" %u.conf`]: "a_ENABLED=YES\n",
        [`${folder}/rc.d/a`]: shell("touch ran; exec sleep 1000"),
      });
      const output = await systemd.ok(`mount -t tmpfs units /etc/systemd/system; cd my*
      rc install --systemd --prefix '${box.top}/o p%t' --rc-conf-path 'a "b" %u.conf' --control-sock '/run/$x'`);
      const unit = "rc-my-h-shop-HOME.service";
      assert.match(output, new RegExp(`enabled /etc/systemd/system/${unit}`));
      assert.equal(await systemd.ok(`systemctl --root / is-enabled ${unit}`), "enabled\n");
      assert.equal(
        await systemd.ok(`systemd-analyze verify ${unit} 2>&1 | grep -F rc-my || true`),
        "",
      );
      await systemd.boot();
      await systemd.ok(`systemctl --user link /etc/systemd/system/${unit}
      systemctl --user start ${unit}; systemctl --user reload ${unit}; test -S '/run/$x'`);
      await appears(box, `${folder}/ran`);
    }),
  { needs: SYSTEMD },
);

// Source cannot go into an image without Deno.
if (!RC.endsWith("scripts/rc")) {
  test(
    "a systemd that is PID 1 boots the system's unit, and stops it when it halts",
    (box) =>
      withPodman(box, async (podman) => {
        configure(
          box,
          { db: witness(), web: witness() },
          "web_RC_REQUIRE=db\nRC_USER=app\nRC_READY='exec:test -e ${NAME}.up'",
        );
        // It has only targets, so nothing starts but rc. With no id, it would enable every unit itself.
        await podman.ok(`${LIKE_ALPINE}
          ${withDebianPrograms("/lib/systemd/systemd", "/bin/systemctl")}
          cp --parents /lib/systemd/system/*.target /lib/systemd/system/systemd-halt.service base
          mkdir -p base/srv/shop shop; mv rc.conf rc.d shop; chown 1234 shop
          (cd base/srv/shop; rc install --root ../.. --systemd --with-libc)
          systemd-id128 new >base/etc/machine-id
          ${importBase("machine")}
          mkdir /run/cgroups; mount -t cgroup2 cgroups /run/cgroups
          podman run -d --name machine --systemd=false --cgroupns=host --tmpfs /run --tmpfs /run/lock \\
            -v /run/cgroups:/sys/fs/cgroup -v "$PWD/shop:/srv/shop" -w /srv/shop \\
            machine /lib/systemd/systemd --unit=multi-user.target --log-target=console`);
        const inside = (command) => `podman exec machine ${command}`;
        const shows = (pattern) =>
          podman.sees(inside("systemctl show rc-shop -p ActiveState,StatusText,MainPID"), pattern);
        const booted = await shows(/=2 running\nActiveState=active/);
        await podman.ok(inside("sh -ec 'systemctl reload rc-shop; rc upgrade'"));
        assert.equal(await shows(/=2 running\nActiveState=active/), booted);
        assert.equal(await podman.ok(inside("stat -c %U db.up")), "app\n");

        await podman.ok("podman kill -s RTMIN+3 machine; podman wait machine");
        assert.equal(box.read("shop/events"), "start db\nstart web\nstop web\nstop db\n");
      }),
    { needs: [...PODMAN, ...SYSTEMD, BUSYBOX] },
  );
}

test("a unit replaces only its own folder's, and hides none of the system's", async (box) => {
  box.write({
    "image/a/app/rc.conf": "",
    "image/b/app/rc.conf": "",
    "image/lib/systemd/system/rc-b.service": "",
  });
  const install = (folder, flags = "") =>
    box.sh(`cd image/${folder} && rc install --root ${box.dir}/image --systemd ${flags}`);
  assert.deepEqual([(await install("a/app")).code, (await install("a/app")).code], [0, 0]);
  assert.match((await install("b/app")).stderr, /rc-app.service\n.*--unit/);
  assert.match((await install("b")).stderr, /no rc.conf[^]*rc-b.service of its own/);
  assert.equal((await install("b/app", "--unit ../x")).code, 2);
  assert.equal((await install("b/app", "--unit other.service")).code, 0);
  const unit = (name) => box.read(`image/etc/systemd/system/${name}.service`);
  assert.match(
    unit("rc-app"),
    /^WorkingDirectory=\/a\/app\n[^]*^ExecStart=\/usr\/local\/bin\/rc supervise$/m,
  );
  assert.match(unit("other"), /^WorkingDirectory=\/b\/app$/m);
  assert.match(
    (await install("b/app", "--unit twin")).stderr,
    /other.service runs this folder already.*\n.*--unit other.service/,
  );
  assert.equal(unit("twin"), "");
  assert.equal((await install("b/app", "--unit twin --control-sock twin.sock")).code, 0);
  assert.equal((await box.rc("install", "--root", "image", "--user")).code, 2);
  box.write({ "image/a/app/x.conf": 'x="' });
  assert.match(
    (await install("a/app", "--rc-conf-path $PWD/x.conf")).stderr,
    /will not start.*x.conf:1/,
  );
  assert.match(unit("rc-app"), /^Environment=RC_CONF_PATH=\/a\/app\/x.conf$/m);
  assert.match((await install("a/app")).stderr, /does not set RC_CONF_PATH, as the old one did/);
});
