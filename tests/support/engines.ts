// podman and systemd, each started by the test in namespaces and cgroups of its own.
import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { ROOT, until } from "./mod.ts";

const NAMESPACES = ["--cgroup", "--net", "--mount", "--pid"];

/** A new cgroup below our own, in each hierarchy: { controllers, path }. Version 2 names none. */
function makeCgroups(name) {
  const rows = (path, separator) =>
    Deno.readTextFileSync(path).trim().split("\n").map((line) => line.split(separator));
  return rows("/proc/self/cgroup", ":").flatMap(([, controllers, own]) => {
    const [, top] = rows("/proc/mounts", " ").find(([, , type, options]) =>
      controllers
        ? type === "cgroup" && `,${options},`.includes(`,${controllers},`)
        : type === "cgroup2"
    ) ?? [];
    if (!top) {
      return [];
    }
    const path = join(top, own, name);
    Deno.mkdirSync(path);
    for (const file of controllers === "cpuset" ? ["cpuset.cpus", "cpuset.mems"] : []) {
      Deno.writeTextFileSync(join(path, file), Deno.readTextFileSync(join(path, "..", file)));
    }
    return { controllers, path };
  });
}

function removeCgroup(path) {
  for (const { name, isDirectory } of Deno.readDirSync(path)) {
    if (isDirectory) removeCgroup(join(path, name));
  }
  Deno.removeSync(path);
}

/** Runs `work` with a shell in new namespaces. Their processes and cgroups are gone afterwards. */
async function inNamespaces(box, { setUp, env }, work) {
  const cgroups = makeCgroups(basename(box.top));
  const joining = cgroups.map(({ path }) => `echo $$ >${path}/cgroup.procs`).join("; ");
  const joined = (...argv) => ["sh", "-ec", `${joining}; exec "$@"`, "sh", ...argv];
  const init = `mount -t tmpfs run /run; ip link set lo up; ${setUp(cgroups)}
    echo entered; while :; do sleep 1000 & wait; done`;
  const holder = box.spawn(
    joined("unshare", ...NAMESPACES, "--kill-child", "--mount-proc", "sh", "-ec", init),
    env,
  );
  try {
    await holder.sees(/entered/);
    const pid = Deno.readTextFileSync(`/proc/${holder.pid}/task/${holder.pid}/children`).trim();
    const inside = (script) =>
      joined("nsenter", "-t", pid, ...NAMESPACES, "sh", "-ec", `cd ${box.dir}; ${script}`);
    const shell = {
      run: (script) => box.run(inside(script), env),
      spawn: (script) => box.spawn(inside(script), env),
      /** Asserts that a script succeeds, and returns its output. */
      async ok(script) {
        const { code, stdout, stderr } = await shell.run(script);
        assert.equal(code, 0, `${script}: ${stdout}${stderr}`);
        return stdout;
      },
      /** Runs a script until it succeeds with output that matches. */
      sees: (script, pattern) =>
        until(`${pattern} from ${script}`, async () => {
          const output = await shell.ok(script);
          assert.match(output, pattern);
          return output;
        }),
    };
    await work(shell);
  } finally {
    await holder.stop("SIGKILL");
    for (const { path } of cgroups) await until(`${path} to go`, () => (removeCgroup(path), true));
  }
}

const MOUNT_VERSION_2 = "umount -l /sys/fs/cgroup; mount -t cgroup2 cgroups /sys/fs/cgroup";

function mountLikeHost(cgroups) {
  const older = cgroups.map(({ controllers }) => controllers).filter((names) =>
    /^[\w,]+$/.test(names)
  );
  if (older.length === 0) return MOUNT_VERSION_2;
  return `umount -l /sys/fs/cgroup; mount -t tmpfs cgroups /sys/fs/cgroup
    for names in ${older.join(" ")}; do
      mkdir /sys/fs/cgroup/$names; mount -t cgroup -o $names cgroups /sys/fs/cgroup/$names
    done`;
}

/** What {@link withPodman} needs. */
export const PODMAN = ["root", "namespaces", "podman", "runc", "catatonit", "ip"];

/** Runs `work` with a shell that has a podman of its own, with no image, and loopback alone. */
export function withPodman(box, work) {
  box.write({
    "../containers.conf": `[containers]
      netns="host"
      pids_limit=0
      default_ulimits=[]
      log_driver="k8s-file"
      [engine]
      runtime="runc"
      cgroup_manager="cgroupfs"
      events_logger="none"
      [network]
      network_config_dir="/run/networks"\n`,
    "../storage.conf": '[storage]\ndriver="vfs"\nrunroot="/run/storage"\ngraphroot="/run/images"\n',
    "../registries.conf": "",
  });
  return inNamespaces(box, {
    setUp: (cgroups) =>
      `mount -t tmpfs lib /var/lib; mount -t tmpfs shm /dev/shm; ${mountLikeHost(cgroups)}`,
    env: {
      CONTAINERS_CONF: `${box.top}/containers.conf`,
      CONTAINERS_STORAGE_CONF: `${box.top}/storage.conf`,
      CONTAINERS_REGISTRIES_CONF: `${box.top}/registries.conf`,
      HOME: box.top,
      DENO_DIR: `${box.env.HOME}/.cache/deno`,
    },
  }, work);
}

/** Debian's static busybox, which .ci/run unpacks. */
export const BUSYBOX = `${ROOT}/.cache/busybox-static/bin/busybox`;

/** A script that makes the folder `base` like Alpine: busybox, musl, and no glibc. */
export const LIKE_ALPINE = `mkdir -p base/bin base/lib base/etc base/tmp; chmod 1777 base/tmp
  cp "${BUSYBOX}" base/bin; cp -L /lib/ld-musl-*.so.1 base/lib
  for name in $(base/bin/busybox --list); do [ -e base/bin/$name ] || ln -s busybox base/bin/$name; done
  printf 'root:x:0:0::/root:/bin/sh\\napp:x:1234:1234::/srv:/bin/sh\\n' >base/etc/passwd
  printf 'root:x:0:\\napp:x:1234:\\nextra:x:77:app\\n' >base/etc/group`;

/** A script that copies Debian's programs, with their glibc, into the folder `base`. */
export const withDebianPrograms = (...programs) =>
  `mkdir -p base; for program in ${programs.join(" ")}; do
    cp -L --parents $program $(ldd $program | grep -o '/[^ ]*') base; done`;

/** A script that makes an image of the folder `base`. */
export const importBase = (name) =>
  `tar -C base -c . | podman import -q -c ENV=PATH=/usr/local/bin:/usr/bin:/bin - ${name}`;

/** What {@link withSystemd} needs. */
export const SYSTEMD = ["root", "namespaces", "cgroups", "/lib/systemd/systemd", "ip"];

/** Runs `work` with a shell whose `boot()` starts a user's systemd. HOME is `../home`. */
export function withSystemd(box, work) {
  return inNamespaces(box, {
    setUp: () => `${MOUNT_VERSION_2}; mkdir -p /run/systemd/system; mkdir -m 700 /run/user`,
    env: {
      XDG_RUNTIME_DIR: "/run/user",
      HOME: `${box.top}/home`,
      DENO_DIR: `${box.env.HOME}/.cache/deno`,
    },
  }, (shell) =>
    work({
      ...shell,
      async boot() {
        const manager = shell.spawn("exec /lib/systemd/systemd --user --log-target=console");
        await shell.sees("systemctl --user is-active default.target", /^active/);
        return manager;
      },
    }));
}
