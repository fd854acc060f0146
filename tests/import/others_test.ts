// Procfiles, systemd units, and what every import has in common.
import assert from "node:assert/strict";
import { Scope } from "../../lib/conf/mod.ts";
import { decodeFile, parseStatements } from "../../lib/conf/mod.ts";
import { commandWord, confValue, splitLater } from "../../lib/import/spelling.ts";
import { expandWords, Scanner, splitWords } from "../../lib/words/mod.ts";
import { anyText, fc } from "../support/fast_check.ts";
import { test } from "../support/mod.ts";
import { installRecorder, pick, settingsOf, takeRecords } from "./support.ts";

Deno.test("any text is read back as it was imported", () => {
  fc.assert(fc.property(anyText, anyText, (before, after) => {
    const variables = new Map([["V", "v"]]);
    for (
      const [text, meant] of [[[before], before], [
        [before, { variable: "V" }, after],
        `${before}v${after}`,
      ]]
    ) {
      const stub = decodeFile("f", new TextEncoder().encode(`x ${commandWord(text)}\n`)).text;
      assert.deepEqual(expandWords(new Scanner(stub).read("command"), variables), ["x", meant]);
      const problems = [];
      const file = decodeFile(
        "f",
        new TextEncoder().encode(`A=${confValue(splitLater([text]))}\n`),
      );
      const scope = new Scope(
        new Map(parseStatements(file, problems).map((at) => [at.name, at])),
        undefined,
        variables,
      );
      assert.deepEqual([problems, splitWords(scope.get("A"), "A")], [[], [meant]]);
    }
  }));
});

test("a Procfile: a shell where one is needed, .env, PORT, and release first", async (box) => {
  installRecorder(box);
  box.write({
    Procfile:
      '\ufeff# note\r\nworker: cd sub && exec record worker "$GREETING" ${MISSING:-x} $PORT # why\r\n\r\n' +
      "web: record web --bind 0.0.0.0:$PORT 'a b'\r\nclock: record clock --at=\"$PORT\"\r\nrelease: sleep 0.2; echo MIGRATED=yes >>.env\r\n",
    ".env": 'GREETING="hello there"\n',
    "sub/.keep": "",
  });
  assert.equal((await box.rc("import", "Procfile")).stderr, "");
  assert.equal(await box.ok("check", "--strict"), "no problems found\n");
  await box.ok("set", "web_RC_INSTANCES=2");
  const rc = await box.supervise([], { PORT: "8000", OTHER: "1" });
  const records = await takeRecords(box, 4);
  assert.deepEqual(records.map(({ args, env }) => [args.join("|"), env.PORT]), [
    ["clock|--at=5200", "5200"],
    ["web|--bind|0.0.0.0:8000|a b", "8000"],
    ["web|--bind|0.0.0.0:8001|a b", "8001"],
    ["worker|hello there|x|5300", "5300"],
  ]);
  assert.ok(records.every(({ env }) => env.MIGRATED === "yes" && env.OTHER === "1"));
  await rc.stop();
  box.write({ ".env": "PORT=7000\n" });
  await box.supervise(["web"]);
  assert.deepEqual((await takeRecords(box, 2)).map(({ env }) => env.PORT), ["7000", "7001"]);
}, { needs: ["/usr/bin/python3"] });

test("a systemd unit: words, variables, specifiers, drop-ins and defaults", async (box) => {
  const record = installRecorder(box);
  box.write({
    "app.service": String.raw`[Unit]
Description=The app
After=network.target db.service
Requires=db.service

[Service]
; a comment
User=nobody
Environment="ONE=one" 'TWO=two two' LOST=unit
Environment=ODD=it\'s\x20$5
EnvironmentFile=-/nowhere
EnvironmentFile=${box.dir}/app.env
ExecStartPre=/bin/true
ExecStartPre=-/bin/false
ExecStart=/bin/false
ExecReload=/bin/kill -HUP $MAINPID
ExecStop=/bin/kill -s INT ${"$"}{MAINPID}
LimitNOFILE=2000:3000
LimitCPU=1h
TimeoutStopSec=1min 30s
ProtectSystem=strict
`,
    "app.service.d/override.conf": String.raw`[Service]
ExecStart=
ExecStart=${record} app $ONE $TWO ${"$"}{TWO} \
# a comment in between
  'x${"$"}{ONE}' a$ONE $$ONE "a\tb" \; 100%% %n %p $UNSET ${"$"}{UNSET} #no-comment
`,
    "app.env": "; note\nLOST=file\n",
    "db.service":
      `[Service]\r\nType=oneshot\r\nRemainAfterExit=yes\r\nExecStart=/bin/touch "${box.dir}/a b" ; /bin/touch ${box.dir}/c\r\n`,
  });
  const { code, stderr } = await box.rc("import", "app.service", "db.service");
  assert.equal(code, 0, stderr);
  assert.match(stderr, /app.service:21: ProtectSystem=strict: .*WITHOUT/);
  assert.match(box.read("rc.conf"), /^# .*app.service:21: ProtectSystem=strict/m);
  await box.supervise([], { LEAK: "1" });
  const [{ args, env, uid, cwd, umask }] = await takeRecords(box, 1);
  assert.deepEqual(args, [
    "app",
    "one",
    "two",
    "two",
    "two two",
    "xone",
    "a$ONE",
    "$ONE",
    "a\tb",
    ";",
    "100%",
    "app.service",
    "app",
    "",
    "#no-comment",
  ]);
  assert.deepEqual([...pick(env, "LOST", "ODD", "LEAK", "USER"), uid, cwd, umask], [
    "file",
    "it's $5",
    undefined,
    "nobody",
    65534,
    "/",
    0o022,
  ]);
  for (const made of ["a b", "c"]) Deno.statSync(box.path(made));
  assert.deepEqual(
    pick(
      await settingsOf(box, "app"),
      "RC_REQUIRE",
      "RC_RESTART",
      "RC_RELOAD",
      "RC_KILL",
      "RC_STOP_TIMEOUT",
      "RC_LIMITS",
    ),
    ["db", "never", "HUP", "all", "90s", "cpu=3600s nofile=2000:3000"],
  );
  await box.ok("stop", "app");
  assert.notEqual((await box.status()).app.last_exit, 143);
}, { needs: ["root", "/usr/bin/python3"] });

test("a unit with DynamicUser does not run as root, and a template waits for its instances", async (box) => {
  box.write({
    "a.service": "[Service]\nDynamicUser=yes\nExecStart=true\nRestart=always\n",
    "b@.service": "[Service]\nExecStart=echo %i\n",
  });
  await box.ok("import", "a.service", "b@.service");
  assert.deepEqual(pick(await settingsOf(box, "a"), "RC_USER", "RC_RETRIES"), ["nobody", "4"]);
  await box.ok("set", "b_ENABLED=YES", "b_RC_INSTANCES=2");
  assert.deepEqual(JSON.parse(await box.ok("explain", "--json", "b.2")).argv, ["echo", "2"]);
});

test("an import runs nothing, overwrites nothing, and writes all or nothing", async (box) => {
  const listing = async () => (await box.sh("find . -type f | sort | xargs cksum")).stdout;
  box.write({
    Procfile: "a: touch ran $(touch ran)\nb: true\n",
    "rc.conf": "# mine\r\nb_RC_KILL=main",
    "twin.conf": "[program:a]\ncommand=true\n",
    "bad.conf": "[program:c]\ncommand=date +%s\n",
    "worse.conf": "[program:c]\ncommand=true\nstopsignal=LOUD\n",
    "notes.txt": "Nothing here.\n",
  });
  const before = await listing();
  assert.match(
    await box.ok("import", "--dry-run", "Procfile"),
    /==> rc.d\/a <==\n#!.*rcscript[^]*b_ENABLED="YES"/,
  );
  for (
    const [args, complaint] of [
      [["Procfile"], /already b_RC_KILL \(rc.conf:2\)/],
      [["Procfile", "twin.conf"], /twin.conf:1: a would share/],
      [["twin.conf", "bad.conf"], /bad.conf:2: supervisord cannot expand %/],
      [["worse.conf"], /worse.conf:1: .*LOUD/],
      [["notes.txt"], /no supervisord file/],
      [["none"], /cannot read none/],
      [["--rc-conf-path", "no/rc.conf", "twin.conf"], /cannot write no\/rc.conf/],
    ]
  ) {
    const { code, stderr } = await box.rc("import", ...args);
    assert.deepEqual([code, await listing()], [1, before]);
    assert.match(stderr, complaint);
  }
  assert.throws(() => Deno.statSync(box.path("rc.d")));
  await box.ok("import", "twin.conf");
  assert.ok(
    box.read("rc.conf").startsWith("# mine\r\nb_RC_KILL=main\r\n\r\n# a, from twin.conf:1\r\n"),
  );
  assert.match((await box.rc("import", "twin.conf")).stderr, /already the stub a/);
});

test("rc check on another supervisor's file names rc import", async (box) => {
  box.write({
    Procfile: "web: true\n",
    "s.conf": "[program:a]\ncommand=true x\n",
    "u.service": "[Service]\nExecStart=true\n",
  });
  assert.match((await box.rc("check")).stdout, /rc import Procfile/);
  for (const file of ["Procfile", "s.conf", "u.service"]) {
    assert.match((await box.rc("check", file)).stderr, new RegExp(`rc import ${file}`));
    assert.match(
      (await box.rc("check", "--rc-conf-path", file)).stdout,
      new RegExp(`rc import ${file}\n[^]*1 error`),
    );
  }
});

test("an EnvironmentFile overrides any default, and lines that rc reads otherwise are named", async (box) => {
  box.write({
    "a.service": `[Service]
Environment=JSON={} 'KEPT={"x": "$y"}' PW=changeme
EnvironmentFile=${box.dir}/a.env
ExecStart=/bin/true
`,
    "a.env": `JSON='{"a": "b c"}'\nPW='ab"cd'\nOPTS=--color #fff\n`,
  });
  const { stderr } = await box.rc("import", "a.service");
  assert.match(stderr, /^rc: not carried over: \S*a.env:3: OPTS=\.\.\.: .*single quotes\n$/);
  const { env } = JSON.parse(await box.ok("explain", "--json", "a"));
  assert.deepEqual(pick(env, "JSON", "KEPT", "PW"), ['{"a": "b c"}', '{"x": "$y"}', 'ab"cd']);
  assert.equal((await box.rc("check")).code, 0);
});
