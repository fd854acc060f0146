// The compiled binary as PID 1 under podman. Source cannot go into an image without Deno.
import assert from "node:assert/strict";
import {
  BUSYBOX,
  importBase,
  LIKE_ALPINE,
  PODMAN,
  withDebianPrograms,
  withPodman,
} from "../support/engines.ts";
import { RC, ROOT, stub, test } from "../support/mod.ts";
import { configure, shell } from "../support/services.ts";

const DOCKERFILE = /^```dockerfile\n([^]*?)^```/m.exec(
  Deno.readTextFileSync(`${ROOT}/docs/deploying.md`),
)[1];
const BASE = /^FROM (\S+)/.exec(DOCKERFILE)[1];

const SHOW_ENVIRONMENT = `#include <stdio.h>
  #include <unistd.h>
  int main(int count, char **args, char **env) {
    while (*env) puts(*env++);
    printf("musl as %d\\n", getuid()); fflush(stdout); pause();
  }`;
const TELLS_ITS_STOP = shell('trap "echo stopped; exit" TERM; id; sleep 1000 & wait');

/** Builds the docs' Dockerfile on the folder `base`, or on nothing. */
async function build(box, podman, from = BASE) {
  box.write({ Dockerfile: DOCKERFILE.replace(BASE, from) });
  await podman.ok(`mkdir srv; mv rc.conf rc.d srv; rc install --root image --with-libc
    ${from === BASE ? importBase(BASE) : ""}
    podman build -q --pull-never --format docker -t app .`);
}

/** The shared libraries that a container's process has mapped. */
const librariesOf = async (podman, program) =>
  new Set((await podman.ok(`cat /proc/$(pgrep -xo ${program})/maps`)).match(/\/\S+\.so[.\d]*$/gm));

async function assertOrderlyStop(podman) {
  await podman.ok("podman stop -t 60 app");
  assert.equal(await podman.ok("podman inspect -f '{{.State.ExitCode}}' app"), "0\n");
  const log = await podman.ok("podman logs app 2>&1");
  assert.match(log, /SIGTERM: stopping everything[^]*exiting with status 0/);
  await podman.ok("podman rm app");
  return log;
}

if (RC.endsWith("scripts/rc")) {
  test("--with-libc is refused from source, and installs nothing", async (box) => {
    const { code, stderr } = await box.rc("install", "--root", "image", "--with-libc");
    assert.deepEqual([code, [...Deno.readDirSync(box.dir)]], [1, []]);
    assert.match(stderr, /needs the compiled binary[^]*npm run compile/);
  });
} else {
  test(
    "the docs' Dockerfile runs on busybox and musl, read-only, as root and not",
    (box) =>
      withPodman(box, async (podman) => {
        box.write({ "musl.c": SHOW_ENVIRONMENT });
        await podman.ok(`${LIKE_ALPINE}; musl-gcc musl.c -o base/bin/musl`);
        assert.equal(await podman.ok("find base -name 'libc.so.6' -o -name 'ld-linux*'"), "");
        const script =
          "#!/bin/sh\n. /etc/rc.subr\nname=old\ncommand=/bin/tail\ncommand_args='-f /dev/null &'\n" +
          'load_rc_config $name\nrun_rc_command "$1"\n';
        configure(
          box,
          { db: TELLS_ITS_STOP, web: TELLS_ITS_STOP, musl: stub("musl"), old: script },
          "RC_ENV=*\nweb_RC_REQUIRE=db\nweb_RC_USER=app\nmusl_RC_USER=app\ndb_RC_NICE=1\nold_user=app",
        );
        await build(box, podman);
        for (const user of ["root", "app"]) {
          await podman.ok(
            `podman run -d --name app --read-only --read-only-tmpfs=false --user ${user} app`,
          );
          await podman.sees("podman exec app rc status '*'", /web +running/);
          await podman.ok("podman healthcheck run app; podman exec app rc restart musl");
          assert.match(await podman.ok("podman exec app rc upgrade"), /^upgraded/);
          assert.match(
            await podman.ok("podman exec app cat /proc/1/cmdline"),
            /^[^\0]*rc\0supervise/,
          );
          assert.deepEqual([...await librariesOf(podman, "musl")], ["/lib/ld-musl-x86_64.so.1"]);
          assert.equal((await podman.ok("ps -C tail -o uid=")).trim(), "1234");
          const log = await assertOrderlyStop(podman);
          assert.match(log, /musl: PATH=[^]*musl: musl as 1234\n/);
          assert.doesNotMatch(log, /LD_|lib\/rc/);
          assert.match(log, /web: uid=1234\(app\) gid=1234\(app\) groups=77\(extra\)/);
          assert.match(log, /web: stopped\n[^]*db: stopped\n/);
        }
      }),
    { needs: [...PODMAN, BUSYBOX, "musl-gcc"] },
  );

  test(
    "rc runs in an image that has nothing else but a static program",
    (box) =>
      withPodman(box, async (podman) => {
        configure(box, { web: stub("/srv/busybox sleep 1000") }, "RC_USER=54321");
        await podman.ok(`mkdir -p image/srv; cp "${BUSYBOX}" image/srv`);
        await build(box, podman, "scratch");
        await podman.ok("podman run -d --name app --read-only --read-only-tmpfs=false app");
        await podman.sees("podman exec app rc status web", /web +running/);
        assert.equal((await podman.ok("ps -C busybox -o uid=")).trim(), "54321");
        await assertOrderlyStop(podman);
      }),
    { needs: [...PODMAN, BUSYBOX] },
  );

  test(
    "in an image with a glibc of its own, each keeps to its libraries",
    (box) =>
      withPodman(box, async (podman) => {
        await podman.ok(`${withDebianPrograms("/usr/bin/memcached")}
        mkdir base/etc base/decoys; echo 'cache:x:99:99::/:' >base/etc/passwd
        echo broken >base/decoys/libgcc_s.so.1`);
        configure(
          box,
          { web: stub("memcached -l 127.0.0.1") },
          "RC_USER=cache\nRC_READY=tcp:127.0.0.1:11211",
        );
        await build(box, podman);
        await podman.ok("podman run -d --name app -e LD_LIBRARY_PATH=/decoys app");
        await podman.sees("podman exec app rc status web", /web +running/);
        const isOurs = (path) => path.startsWith("/usr/local/lib/rc/");
        const [ours, theirs] = [
          await librariesOf(podman, "rc"),
          await librariesOf(podman, "memcached"),
        ];
        assert.ok(
          ours.has("/usr/local/lib/rc/libc.so.6") && [...ours].every(isOurs),
          [...ours].join(),
        );
        assert.ok(theirs.size > 2 && ![...theirs].some(isOurs), [...theirs].join());
        // A copy that it installs in its turn needs those libraries too.
        assert.match(await podman.ok("podman exec app rc install --root /copy"), /its C library/);
        await assertOrderlyStop(podman);
      }),
    { needs: [...PODMAN, "memcached"] },
  );
}
