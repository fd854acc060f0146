import assert from "node:assert/strict";
import { test, until } from "../support/mod.ts";
import { lines } from "../support/services.ts";
import { installRecorder, pick, settingsOf, takeRecords } from "./support.ts";

const MAIN = String.raw`; A comment.
[supervisord]
nodaemon = true   ; stays in front
logfile=/dev/null
logfile_maxbytes=0
environment=SHARED="from main",LEVEL=1

[include]
files = conf.d/*.ini
        more/*/extra.ini

[program:quoting]
Command = record quoting 'a  b' "c \"d\" \n \\" e\ f '' 100%% a;b a#b $HOME '$(x)' "${"$"}{Y}" "it's"
    continued ; the rest is a comment
    # so is this line
    é ~ * | > x
environment=A="x,y",B='say "hi" there',C=plain/1.0,
    D="$$ ${"$"}{A} \ it's",E="",LEVEL="2:%(ENV_LEVEL)s"

[program:from-env]
command: record env %(ENV_WORDS)s "%(ENV_WORDS)s" '%(ENV_ODD)s' --x=%(ENV_ONE)s "%(ENV_OWN)s" %(here)s %(program_name)s
environment=COPY="<%(ENV_ONE)s>",OWN="own value",PATH="/opt:%(ENV_PATH)s"
user=%(ENV_WHO)s
directory=%(here)s/conf.d
umask=027

[program:manual]
command=record manual
autostart=%(ENV_START)s
`;

const POOL = `[program:pool]
command=record pool %(process_num)s 80%(process_num)02d %(numprocs)d %(group_name)s
process_name=%(program_name)s_%(process_num)d
numprocs=%(ENV_COUNT)s
numprocs_start=9
environment=SLOT="%(process_num)d"
directory=%(here)s

[group:team]
programs=pool, extra
`;

for (
  const [form, save] of Object.entries({
    LF: (text) => text,
    CRLF: (text) => text.replaceAll("\n", "\r\n"),
  })
) {
  test(`supervisord and rc start the same processes from the same files: ${form}`, async (box) => {
    installRecorder(box);
    box.write({
      "main.conf": save(MAIN),
      "conf.d/pool.ini": save(POOL),
      "conf.d/.hidden.ini": "[program:hidden]\ncommand=record hidden\n",
      "more/x/extra.ini": save("[program:extra]\ncommand=record extra %(group_name)s\n"),
    });
    const env = {
      WORDS: "one two three",
      ODD: 'a "b" $c',
      ONE: "1",
      WHO: "nobody",
      START: "false",
      COUNT: "2",
      USER: "root",
      LOGNAME: "root",
      OTHER: "x=y z",
    };
    const shown = (records) =>
      records.map((record) => ({
        ...record,
        // Each sets a few of its own, and sh and Python, which run rc and supervisord, add some.
        env: Object.fromEntries(
          Object.entries(record.env).filter(([name]) =>
            !/^(SUPERVISOR_|RC_|RCVAR_ARGV0$|INSTANCE$|PWD$|(pool_\d|from_env)_)/.test(name)
          ),
        ),
      }));
    const real = box.spawn(["/usr/bin/supervisord", "-c", "main.conf"], env);
    const expected = shown(await takeRecords(box, 5));
    await real.stop();
    await box.ok("import", "main.conf");
    assert.doesNotMatch(box.read("rc.conf") + box.read("rc.d/from-env"), /nobody|two three/);
    const checked = await box.run(["rc", "check"], env);
    assert.equal(checked.code, 0, checked.stdout);
    await box.supervise([], env);
    assert.deepEqual(shown(await takeRecords(box, 5)), expected);
    assert.equal(
      await box.ok("stop", "team"),
      "extra: stopped\npool.1: stopped\npool.2: stopped\n",
    );
    await box.ok("start", "manual");
  }, { needs: ["root", "/usr/bin/supervisord"] });
}

test("supervisord and rc restart the same exits, and signal the same processes", async (box) => {
  const program = (name, script, more = "") =>
    `[program:${name}]\ncommand=sh -c 'echo >>${name}.runs && ${script}'\n${more}\n`;
  box.write({
    "s.conf": "[supervisord]\nnodaemon=true\nlogfile=/dev/null\nlogfile_maxbytes=0\n" +
      program("clean", "sleep 1.5") + program("crash", "sleep 1.5 && false") +
      program("always", "sleep 1.5", "autorestart=true") +
      program("never", "sleep 1.5 && false", "autorestart=false") +
      program("early", "false", "startretries=1") +
      "[program:alone]\ncommand=./family.sh alone\n[program:group]\ncommand=./family.sh group\nstopasgroup=true\n",
    "family.sh":
      `#!/bin/sh\n(trap "touch $1.child; exit" TERM; touch $1.up; sleep 100 & wait) >/dev/null 2>&1 &\ntrap "sleep 0.3; exit" TERM\nwait\n`,
  });
  const observe = async (supervisor) => {
    const runs = (name) => lines(box.read(`${name}.runs`)).length;
    await until("three rounds", () => runs("crash") >= 3 && runs("always") >= 3);
    await supervisor.stop();
    const seen = [
      ...["clean", "never", "early"].map(runs),
      (await box.sh("echo *.child; rm *.runs *.child")).stdout,
    ];
    return seen;
  };
  const expected = await observe(box.spawn(["/usr/bin/supervisord", "-c", "s.conf"]));
  assert.deepEqual(expected, [1, 1, 2, "group.child\n"]);
  await box.ok("import", "s.conf");
  assert.deepEqual(await observe(await box.supervise()), expected);
}, { needs: ["/usr/bin/supervisord"] });

test("priorities become an order, and log files stay", async (box) => {
  const program = (name, more) =>
    `[program:${name}]\ncommand=sh -c 'echo ${name} >>order && echo out && echo err >&2 && exec sleep 1000'\n${more}\n`;
  box.write({
    "s.conf": "\ufeff" + program("a", "stdout_logfile=logs/a.out\nstderr_logfile=logs/a_errors") +
      program("b", "priority=20\nautostart=false") +
      program(
        "c",
        "priority=10\nredirect_stderr=true\nstdout_logfile=c.log\nstdout_logfile_maxbytes=1MB\nstopsignal=INT\nstopwaitsecs=3",
      ),
  });
  await box.ok("import", "s.conf");
  await box.supervise(["--log-format", "raw"]);
  await box.reaches("a", "running");
  assert.deepEqual(
    ["order", "logs/a.out", "logs/a_errors", "c.log"].map((file) => box.read(file)),
    ["c\na\n", "out\n", "err\n", "out\nerr\n"],
  );
  assert.deepEqual(
    pick(
      await settingsOf(box, "c"),
      "RC_LOG_SIZE",
      "RC_LOG_KEEP",
      "RC_STOP_SIGNAL",
      "RC_STOP_TIMEOUT",
    ),
    ["1MB", "10", "INT", "3s"],
  );
});

test("whatever does not carry over is reported with file and line, and left as a comment", async (box) => {
  box.write({
    "s.conf":
      "[inet_http_server]\npassword=hunter2\n[program:a]\ncommand=true\nexitcodes=0,2\nserverurl=AUTO\n" +
      "[eventlistener:x]\ncommand=listen\n[include]\nfiles=none/*.conf\n",
  });
  const { code, stderr } = await box.rc("import", "s.conf");
  assert.equal(code, 0);
  for (const text of [stderr, box.read("rc.conf")]) {
    assert.deepEqual(
      text.match(/(?<=carried over: s.conf:)\d+/g).map(Number).sort((a, b) => a - b),
      [1, 2, 5, 6, 7, 8, 10],
    );
    assert.doesNotMatch(text, /hunter2/);
  }
});
