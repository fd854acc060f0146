// rc service, the private copies behind it, and the installed library.
import assert from "node:assert/strict";
import { join } from "node:path";
import { parseQuery, QUERY_ARGS } from "../../lib/subr/mod.ts";
import { alive, RC, stub, test, until } from "../support/mod.ts";
import {
  expect,
  inOwnRoot,
  NOBODY,
  ownSleep,
  proc,
  sample,
  script,
  SLEEPER,
  uidOf,
} from "./support.ts";

const statusOf = (box, name) =>
  until(
    `${name} to run`,
    async () => Number(/pid (\d+)/.exec(await box.ok("service", name, "status"))[1]),
  );
const query = async (box, name) => parseQuery(await box.ok("service", name, ...QUERY_ARGS));

test("service runs an unmodified script, and passes its status on", async (box) => {
  box.write({
    "rc.d/dummy": sample("dummy"),
    "my rc.d/greeter": sample("greeter"),
    "a b.conf": "greeter_enable=YES",
  });
  Deno.chmodSync(box.path("my rc.d/greeter"), 0o755);
  expect(await box.rc("service", "dummy", "start"), 0, "Nothing started.\n", "");
  expect(await box.rc("service", "dummy"), 1, "", new RegExp(`^Usage: ${box.path("rc.d/dummy")} `));
  const flags = ["--rc-conf-path", "a b.conf", "--rc-d-path", "my rc.d"];
  expect(
    await box.rc("service", ...flags, "greeter", "wave", "-l", "a b"),
    0,
    "Waving at <-l>.\nWaving at <a b>.\n",
  );
  expect(await box.rc("service", "my rc.d/greeter", "onestart"), 0, "Hello.\n");

  Deno.removeSync(join(box.top, `.rc-subr-${Deno.uid()}`), { recursive: true });
  box.write({
    "rc.d/dummy": `\ufeff${sample("dummy").replace("Nothing", "Néant").replaceAll("\n", "\r\n")}`,
  });
  expect(await box.rc("service", "dummy", "start"), 0, "Néant started.\n", "");
});

test("service explains a wrong name or usage", async (box) => {
  box.write({
    "rc.d/dummy": sample("dummy"),
    "rc.d/off.txt": "",
    "rc.d/web": stub("true"),
    "rc.d2/dummy": "",
  });
  expect(await box.rc("service", "dumy", "start"), 1, "", /no service dumy[^]*dummy/);
  expect(await box.rc("service", "off.txt", "start"), 1, "", /not executable[^]*chmod/);
  expect(
    await box.rc("service", "--rc-d-path", "rc.d:rc.d2", "dummy", "start"),
    1,
    "",
    /duplicate/,
  );
  expect(
    await box.rc("service", "web", "poll"),
    2,
    "",
    /native service[^]*start, stop, restart, status/,
  );
  expect(await box.rc("service"), 2, "", /NAME VERB/);
});

test("service -l lists everything, and -e what is enabled, in order", async (box) => {
  box.write({
    "rc.d/a": script("a", "rcvar=a_enable", "# REQUIRE: web"),
    "rc.d/b": script("b", "rcvar=b_enable"),
    "rc.d/c": script("c", "", "# KEYWORD: nostart"),
    "rc.d/dummy": sample("dummy"),
    "rc.d/web": stub("true", "# PROVIDE: web"),
    "rc.conf": 'a_enable="yes"\nweb_ENABLED="YES"\n',
  });
  expect(await box.rc("service", "-l"), 0, "a\nb\nc\ndummy\nweb\n");
  expect(await box.rc("service", "-e"), 0, "rc.d/dummy\nrc.d/web\nrc.d/a\n", "");
});

test("each link to a script is an instance, launched through daemon and env", async (box) => {
  box.write({
    "rc.d/instance": sample("instance"),
    "rc.conf":
      `instance_dir=${box.dir}\ninstance_enable=YES\nsecond_enable=YES\nsecond_seconds=601\n`,
  });
  Deno.symlinkSync("instance", box.path("rc.d/second"));
  for (const name of ["instance", "second"]) await box.ok("service", name, "start");
  const [first, second] = [await statusOf(box, "instance"), await statusOf(box, "second")];
  assert.equal(proc(second, "cmdline"), "/bin/sleep 601 ");
  assert.match(proc(second, "environ"), /INSTANCE=second /);
  assert.doesNotMatch(proc(second, "environ"), /RC_DAEMON|DENO_DIR|\.rc-subr/);
  await box.ok("service", "second", "stop");
  assert.deepEqual([alive(first), alive(second)], [true, false]);
});

test("a script can call itself and its neighbours, and find files beside it", async (box) => {
  const body = `start_cmd='$0 x 1; ${
    box.path("rc.d/a")
  } x 2; /etc/rc.d/b start; /usr/sbin/service b start; service b start'
    extra_commands=x; x_cmd='echo $(cat "$(dirname "$0")/note.txt" \${0%/*}/note.txt)'`;
  box.write({
    "rc.d/a": script("a", body),
    "rc.d/b": script("b", "start_cmd='echo b'"),
    "rc.d/note.txt": "n",
  });
  expect(await box.rc("service", "a", "start"), 0, "nn 1\nnn 2\nb\nb\nb\n", "");
});

test("force_depend and run_rc_script run other scripts", async (box) => {
  box.write({
    "rc.d/a": script(
      "a",
      "start_cmd='force_depend ${NEED:-nap} && run_rc_script rc.d/dummy start'",
    ),
    "rc.d/nap": script("nap", `rcvar=nap_enable; nap_enable=NO\n${SLEEPER}`),
    "rc.d/broken": script("broken", "start_cmd=false"),
    "rc.d/dummy": sample("dummy"),
  });
  expect(await box.rc("service", "a", "start"), 0, "Starting nap.\nNothing started.\n", "");
  expect(await box.rc("service", "a", "start"), 0, "Nothing started.\n", "");
  expect(
    await box.run([RC, "service", "a", "start"], { NEED: "broken" }),
    1,
    "",
    /broken, which failed/,
  );
  expect(
    await box.run([RC, "service", "a", "start"], { NEED: "absent" }),
    1,
    "",
    /no rc\.d script/,
  );
});

test("daemon itself can be the process to follow, from command or start_cmd", async (box) => {
  const nap = ownSleep(box);
  const bodies = {
    a: `command=/usr/sbin/daemon; command_args="-fr -P $pidfile ${nap} 600"`,
    b: `procname=/usr/sbin/daemon; start_cmd="/usr/sbin/daemon -f -t b -P $pidfile ${nap} 600"`,
    c: `command="/usr/sbin/daemon -f"; command_args="-P $pidfile ${nap} 600"`,
  };
  for (const [name, body] of Object.entries(bodies)) {
    box.write({ [`rc.d/${name}`]: script(name, `pidfile=$PWD/$name.pid; ${body}`) });
    await box.ok("service", name, "start");
    assert.equal(await statusOf(box, name), Number(box.read(`${name}.pid`)));
    await box.ok("service", name, "stop");
    assert.deepEqual(box.processes(), []);
  }
});

test("a script that looks for daemon by name finds it", async (box) => {
  box.write({
    "rc.d/a": script("a", 'command=/usr/sbin/daemon; command_args="-f -o log sleep 600"'),
  });
  // In its own PID namespace, where no other daemon can be taken for it.
  const verbs = `for verb in start status stop status; do ${RC} service a $verb; done`;
  const result = await box.run(["unshare", "--pid", "--fork", "--mount-proc", "sh", "-c", verbs]);
  expect(
    result,
    1,
    /^Starting a\.\na is running as pid \d+\.\nStopping a\.\na is not running\.\n$/,
    "",
  );
}, { needs: ["root", "namespaces"] });

test("daemon runs as _user, into a pidfile that root made for it", async (box) => {
  const variants = {
    plain: "-p $pidfile",
    resident: "-r -P $pidfile",
    shell: "-p $pidfile 2>/dev/null",
  };
  for (const [name, flags] of Object.entries(variants)) {
    const body = `${name}_user=nobody; ${name}_env="HOME=$PWD/home"; pidfile=$PWD/$name.pid
      [ $name = resident ] || procname=sleep
      command=/usr/sbin/daemon; command_args="-f ${flags} sleep 600"
      start_precmd='install -o nobody /dev/null $pidfile'`;
    box.write({ [`rc.d/${name}`]: script(name, body) });
    expect(await box.rc("service", name, "start"), 0, `Starting ${name}.\n`, "");
    assert.equal(uidOf(await statusOf(box, name)), NOBODY);
    await box.ok("service", name, "stop");
    await until("an empty pidfile", () => Deno.statSync(box.path(`${name}.pid`)).size === 0);
  }
  assert.throws(
    () => Deno.statSync(box.path("home")),
    "root wrote nothing into the service's HOME",
  );
}, { needs: ["root", "setpriv"] });

test("service works without root", async (box) => {
  box.write({
    "rc.d/instance": sample("instance"),
    "rc.conf": `instance_dir=${box.dir}\ninstance_enable=YES\n`,
  });
  const drop = Deno.uid() === 0 ? `setpriv --reuid ${NOBODY} --regid ${NOBODY} --clear-groups` : "";
  Deno.chmodSync(box.dir, 0o1777);
  const service = (verb) =>
    box.sh(`${drop} ${RC} service instance ${verb}`, { RC_SUBR_DIR: box.dir });
  expect(await service("start"), 0, "Starting instance.\n", "");
  await until("it to run", async () => (await service("status")).code === 0);
  expect(await service("stop"), 0, "Stopping instance.\n", "");
  box.write({ "rc.conf.d/instance": "instance_user=root\n" });
  expect(await service("start"), 1, undefined, /only root can run instance as root/);
}, { needs: ["setpriv"] });

test("copies are never kept where another user could change them", async (box) => {
  box.write({ "rc.d/dummy": sample("dummy") });
  const folder = join(box.top, `.rc-subr-${Deno.uid()}`);
  const refused = async () =>
    expect(await box.rc("service", "dummy", "start"), 1, "", /others can change[^]*RC_SUBR_DIR/);
  Deno.symlinkSync(box.dir, folder);
  await refused();
  Deno.removeSync(folder);
  Deno.mkdirSync(folder);
  Deno.chmodSync(folder, 0o777);
  await refused();
  Deno.chmodSync(folder, 0o755);
  Deno.chmodSync(box.top, 0o777);
  await refused();
  Deno.chmodSync(box.top, 0o755);
  await box.ok("service", "dummy", "start");
});

test("a copy is no more readable than its script", async (box) => {
  box.write({ "rc.d/a": script("a", `start_cmd='stat -c %a "$0"'`) });
  expect(await box.rc("service", "a", "start"), 0, "755\n");
  Deno.chmodSync(box.path("rc.d"), 0o700);
  expect(await box.rc("service", "a", "start"), 0, "700\n");
});

test("on a noexec mount a plain script runs, and one that needs daemon says so", async (box) => {
  box.write({ "rc.d/dummy": sample("dummy"), "rc.d/instance": sample("instance"), "cache/x": "" });
  const commands = `mount -t tmpfs -o noexec,mode=755 none cache; export RC_SUBR_DIR=$PWD/cache
    ${RC} service dummy start; ${RC} service instance onestart`;
  expect(
    await box.run(["unshare", "--mount", "sh", "-ec", commands]),
    1,
    "Nothing started.\n",
    /noexec.*RC_SUBR_DIR/,
  );
}, { needs: ["root", "namespaces"] });

test("a query runs no method, and its fingerprint follows the launch", async (box) => {
  const body = `rcvar=a_enable; desc="Two\nlines"; pidfile=a.pid; echo noise
    start_precmd='touch ran'; start_cmd=a_start; a_start() { touch ran $a_port $shared; }
    run_rc_command start; exit`;
  box.write({ "rc.d/a": script("a", body), "rc.d/dummy": sample("dummy") });
  const factsWith = async (conf) => (box.write({ "rc.conf": conf }), (await query(box, "a"))[0]);
  const { fingerprint, ...facts } = await factsWith("shared=1\n");
  assert.deepEqual(facts, {
    name: "a",
    rcvar: "a_enable",
    enabled: false,
    hasProcess: true,
    hasPidfile: true,
    hasOwnStatus: false,
    canReload: false,
    pids: [],
    configs: ["a"],
    variables: ["a_enable", "a_port", "shared"],
  });
  const same = await factsWith("# new\nshared='1'\na_enable=YES\nb_port=2\na_b_enable=YES\n");
  assert.deepEqual([same.enabled, same.fingerprint], [true, fingerprint]);
  for (const change of ["shared=2", "a_port=80", "a_user=bin", "a_flags=-v"]) {
    assert.notEqual((await factsWith(`shared=1\n${change}\n`)).fingerprint, fingerprint, change);
  }
  assert.throws(() => Deno.statSync(box.path("ran")));
  const [dummy] = await query(box, "dummy");
  assert.deepEqual([dummy.enabled, dummy.rcvar, dummy.hasProcess], [true, undefined, false]);
});

test("once installed, scripts run directly with FreeBSD's files", async (box) => {
  box.write({ "s/dummy": sample("dummy"), "s/instance": sample("instance") });
  const result = await inOwnRoot(
    box,
    `
    $RC install --subr --prefix "$PWD/prefix" >/dev/null
    mkdir -p /etc/rc.d /etc/rc.conf.d; install s/* /etc/rc.d; ln -s instance /etc/rc.d/twin
    echo "instance_dir=$PWD" >/etc/rc.conf; echo twin_seconds=602 >/etc/rc.conf.d/twin
    /etc/rc.d/dummy start
    /etc/rc.d/twin enable
    /etc/rc.d/twin start
    until $RC service twin status >/dev/null; do :; done
    tr '\\0' ' ' </proc/$(cat twin.pid)/cmdline
    /etc/rc.d/twin stop
    $RC service -e 2>/dev/null | grep -e twin -e instance`,
  );
  const output = "Nothing started.\ntwin enabled in /etc/rc.conf\nStarting twin.\n" +
    "/bin/sleep 602 Stopping twin.\n/etc/rc.d/twin\n";
  expect(result, 0, output, "");
}, { needs: ["root", "namespaces"] });
