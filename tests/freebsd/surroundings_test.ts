// What scripts expect to find around them: FreeBSD's helpers, programs and settings.
import assert from "node:assert/strict";
import { RC, test, until } from "../support/mod.ts";
import { environmentOf, shareProgram } from "../support/services.ts";
import { expect, gone, NOBODY, proc, script, shellTest, uidOf } from "./support.ts";

const starting = (name, body, rest = "") =>
  script(name, `start_cmd=go\ngo() {\n${body}\n}\n${rest}`);

shellTest("a second start is refused, whatever the method", async (box, run) => {
  const body = `sleep 600 >/dev/null 2>&1 & echo $! >a.pid; echo >>starts
    until [ -n "$(check_pidfile a.pid sleep)" ]; do :; done`;
  box.write({
    "rc.d/a": starting("a", body, "pidfile=a.pid procname=sleep start_precmd='echo pre'"),
  });
  expect(await run("a", "start"), 0, "pre\n");
  expect(await run("a", "start"), 1, "", /^a already running\? \(pid=\d+\)/);
  expect(await run("a", "quietstart"), 1, "", "");
  expect(await run("a", "restart"), 0);
  assert.equal(box.read("starts"), "\n\n");
});

shellTest(
  "_program needs no command; _setup runs once, _offcmd when off, _limits for the daemon",
  async (box, run) => {
    const extra =
      `rcvar=a_enable extra_commands=reload reload_cmd='echo reloaded' start_precmd='echo pre'`;
    box.write({
      "rc.d/a": script("a", extra),
      "show.sh":
        "#!/bin/sh\ngrep -E 'processes|open files|core|cpu time' /proc/self/limits | tr -s ' '\n",
      "rc.conf": `a_program=./show.sh a_setup='echo setup; false' a_offcmd='echo off'
a_limits='-C daemon -n 300 -S -n200 -B -u 3000 -c 1m -t 1h30m -k 5'\n`,
    });
    expect(await run("a", "quietstart"), 0, "off\n");
    const { stdout, stderr } = await run("a", "onerestart");
    assert.match(
      stdout,
      /^setup\npre\nStarting a.\n.*cpu time 5400 5400.*\n.*size 1048576 .*\n.*processes 3000 .*\n.*files 200 300/,
    );
    assert.match(stderr, /a_setup failed/);
    expect(await run("a", "onereload"), 0, "setup\nreloaded\n");
    box.write({ "rc.conf": "a_program=./show.sh a_limits='-n many'\n" });
    expect(await run("a", "onestart"), 1, undefined, /cannot use -n many/);
  },
);

shellTest("FreeBSD's helper functions and variables", async (box, run) => {
  box.write({
    conf: '# PidFile /no\n; PidFile /nor\n  PidFile "/run/a b.pid"; # yes\nother = /run/o.pid  \n',
    "rc.conf": 'a_x=1 a_y="two\na_z=3"\n',
    "rc.d/a": starting(
      "a",
      `
      get_pidfile_from_conf PidFile conf && echo "[$_pidfile_from_conf]"
      get_pidfile_from_conf other conf && echo "[$_pidfile_from_conf]"
      get_pidfile_from_conf absent conf || echo none
      list_vars 'a_?'
      ltr 'a.b-*.c' .- _; ltr x/y / : joined; echo $joined
      make_symlink conf link && readlink link; make_symlink conf no/link 2>/dev/null || echo refused
      echo 1 >f; backup_file add f cur old; echo 2 >f; backup_file update f cur old; cat cur old
      backup_file remove f cur old; cat old; [ ! -e cur ]
      $SYSCTL_N kernel.ostype; [ "$($ID -un)" = "$(eval $IDCMD)" ] && $PS >/dev/null && echo $JID
      limits -C daemon -n 99 A=b sh -c 'echo $A $(ulimit -n)'
      (eval "$(limits -e -U www -n 98)"; ulimit -n)`,
    ),
  });
  expect(
    await run("a", "start"),
    0,
    "[/run/a b.pid]\n[/run/o.pid]\nnone\na_x\na_y\na_b_*_c\nx:y\nconf\nrefused\n2\n1\n2\nLinux\n0\nb 99\n98\n",
    "",
  );
}, { needs: ["sysctl"] });

test("empty branches, wheel, and FreeBSD's paths of chown and limits", async (box) => {
  box.write({
    "rc.d/a": starting(
      "a",
      `
      if true; then
        # nothing yet
      else
        # nor here
      fi
      for i in 1; do
      done
      unused() { }
      install -d -o nobody -g wheel one; /usr/bin/install -o nobody -gwheel /dev/null wheel
      touch two three four; chgrp daemon two three four
      chown -R nobody:wheel two; /usr/sbin/chown nobody:wheel three; chown nobody four; env chgrp wheel four
      stat -c %u:%g one wheel two three four | uniq
      /usr/bin/limits -n 97 sh -c 'ulimit -n'; echo "if then fi, line $(grep -n 'line \\$' "$0" | cut -d: -f1)"`,
    ),
  });
  const wheel = (await box.sh("getent group wheel | cut -d: -f3")).stdout.trim() || 0;
  expect(
    await box.rc("service", "a", "start"),
    0,
    `${NOBODY}:${wheel}\n97\nif then fi, line 21\n`,
    "",
  );
}, { needs: ["root"] });

test("su -m works with no SHELL, and another user gets no HOME of root's", async (box) => {
  const show = `'echo $SHELL $HOME'`;
  box.write({
    "rc.d/a": starting("a", `su -m nobody -c ${show}`),
    "rc.d/b": script("b", `command=/bin/sh command_args="-c 'echo \\$HOME \\$USER'" procname=none`),
    "rc.d/c": script("c", `export HOME=/chosen; command=/usr/bin/printenv command_args=HOME`),
    "rc.d/d": starting("d", `echo $SHELL $HOME`),
    "rc.conf": "a_user=nobody b_user=daemon c_user=nobody\n",
  });
  const start = (name, env) => box.run([RC, "service", name, "start"], env);
  expect(await start("a"), 0, "/bin/sh /\n");
  expect(await start("b"), 0, "Starting b.\n/usr/sbin daemon\n");
  expect(await start("c"), 0, "Starting c.\n/chosen\n");
  expect(await start("d", { SHELL: "/bin/false" }), 0, `/bin/sh ${box.env.HOME}\n`);
}, { needs: ["root", "su"] });

test(
  "daemon is found after env and inside su -c, but is left alone as an argument",
  async (box) => {
    Deno.chmodSync(box.dir, 0o777);
    box.write({
      "rc.d/a": starting(
        "a",
        `env A=1 \${a_env} daemon -f -p one.pid sleep 600
      su -m nobody -c "exec daemon -f -p two.pid sleep 600"
      env A=1 argv daemon -x`,
      ),
    });
    const run = `${shareProgram(box)}; ../program/rc service a start`;
    expect(await box.run(["unshare", "--mount", "sh", "-c", run]), 0, "[daemon][-x]\n");
    const [one, two] = [await box.pidIn("one.pid"), await box.pidIn("two.pid")];
    await until("sleep", () => proc(one, "cmdline") === "sleep 600 ");
    assert.deepEqual([environmentOf(one).A, uidOf(two)], ["1", NOBODY]);
  },
  { needs: ["root", "su", "namespaces"] },
);

test("SIGTERM to the keeper of daemon -p reaches the child, and the keeper outlasts it", async (box) => {
  const child =
    "trap 'echo >asked; until [ -e go ]; do sleep 0.02; done; exit' TERM; echo >up; while :; do sleep 0.02; done";
  await box.ok("daemon", "-f", "-p", "a.pid", "sh", "-c", child);
  const pid = await box.pidIn("a.pid");
  await until("its trap", () => box.read("up"));
  const keeper = Number(/PPid:\s+(\d+)/.exec(proc(pid, "status"))[1]);
  Deno.kill(keeper, "SIGTERM");
  await until("the signal", () => box.read("asked"));
  assert.equal(Number(box.read("a.pid")), pid);
  box.write({ go: "" });
  await gone(keeper);
  assert.equal(box.read("a.pid"), "");
});

test("service -r, -R, -v, -q and -E", async (box) => {
  const one = (name, headers) =>
    script(
      name,
      `rcvar=${name}_enable start_cmd='echo +$name$A$B' stop_cmd='echo -$name; echo noise >&2'`,
      headers,
    );
  box.write({
    "rc.d/a": one("a", "# REQUIRE: LOGIN"),
    "rc.d/b": one("b", "# BEFORE: LOGIN"),
    "rc.d/off": one("off", "# REQUIRE: LOGIN"),
    "rc.d/manual": one("manual", "# KEYWORD: nostart"),
    "rc.conf": "a_enable=YES b_enable=YES manual_enable=YES\n",
  });
  expect(await box.rc("service", "-r"), 0, "rc.d/b\nrc.d/a\nrc.d/off\n");
  expect(await box.rc("service", "-R"), 0, "-a\n-b\n+b\n+a\n");
  expect(await box.rc("service", "-lv"), 0, "From rc.d:\na\nb\nmanual\noff\n");
  expect(
    await box.rc("service", "-v", "-E", "A=1", "-EB= =2", "a", "start"),
    0,
    "a is located in rc.d\n+a1 =2\n",
  );
  expect(await box.rc("service", "-q", "a", "stop"), 0, "", "");
  expect(await box.rc("service", "-q", "off", "enabled"), 1, "", "");
  assert.match((await box.rc("service", "-E", "A", "a", "start")).stderr, /NAME=VALUE/);
  const supervisor = await box.supervise();
  await box.reaches("a", "done");
  expect(await box.rc("service", "-R"), 0, "a: stopped\nb: stopped\nb: started\na: started\n");
  await supervisor.sees(/a: \+a[^]*a: -a[^]*a: \+a/);
});

test("check names what only FreeBSD has, with its line", async (box) => {
  box.write({
    "rc.conf": "",
    "rc.d/a": `#!/bin/sh
. /etc/rc.subr
. /etc/network.subr
name=a rcvar=a_enable KLD=/sbin/kldload
# kldstat in a comment
jot() { :; }
go() {
	echo "sysrc is only text"; jot 3; ltr a b c; limits true; cat <<END
	pwait 1
END
	[ "$(\${SYSCTL_N} security.jail.jailed)" = 1 ] || /usr/sbin/pw useradd a
	su -m a -c "setfib 1 true"; x=\`list_net_interfaces\`
}
start_cmd="kenv -q x"
run_rc_command "$1"
`,
  });
  const { stdout } = await box.rc("check");
  const found = [
    ...stdout.matchAll(/^rc.d\/a:(\d+): warning: (?:only FreeBSD's kernel has )?(\S+)/gm),
  ];
  assert.deepEqual(found.map(([, line, name]) => `${line} ${name}`), [
    "3 /etc/network.subr",
    "4 /sbin/kldload",
    "11 /usr/sbin/pw",
    "11 security.jail.jailed",
    "12 list_net_interfaces",
    "12 setfib",
    "14 kenv",
  ], stdout);
});
