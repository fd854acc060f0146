import assert from "node:assert/strict";
import { RC, ROOT, stub, test } from "../support/mod.ts";
import { configure } from "../support/services.ts";

const WEB = stub("argv ${PORT:+-p ${PORT}}");

// [what, stubs, the rest of rc.conf, severity, file:line, the message and the fix]
const MISTAKES = [
  [
    "a misspelt reference",
    { web: WEB },
    'PORT="x${DB_PROT}"\nweb_X_DB_PORT=1\nA=${web_X_DB_PORT}',
    "warning",
    "rc.conf:2",
    /did you mean \$\{DB_PORT\}/,
  ],
  [
    "a variable of this shell alone",
    { web: WEB },
    'PORT="${TMPDIR}/x"',
    "warning",
    "rc.conf:2",
    /RC_ENV="TMPDIR"/,
  ],
  [
    "a variable left to sh",
    { web: stub("sh -c 'echo ${PORT}'") },
    "PORT=1",
    "warning",
    "rc.d/web:4",
    /as an argument/,
  ],
  ["backticks", { web: WEB }, "PORT=`cat port`", "warning", "rc.conf:2", /backticks/],
  [
    "a setting without RC_",
    { web: WEB },
    "web_USER=x",
    "warning",
    "rc.conf:2",
    /did you mean web_RC_USER/,
  ],
  ["_ALIAS", { web: WEB }, "two_ALIAS=web", "warning", "rc.conf:2", /two_ALIASES/],
  [
    "a switch in the wrong case",
    { web: WEB },
    "Web_enable=YES",
    "warning",
    "rc.conf:2",
    /web_ENABLED/,
  ],
  ["a NAME of one's own", { web: WEB }, "web_NAME=x", "warning", "rc.conf:2", /service's own name/],
  ["a shell's built-in", { web: stub("exec sleep 1") }, "", "error", "rc.d/web:4", /needs a shell/],
  [
    "an argument too long for Linux",
    { web: WEB },
    `PORT=${"1".repeat(140_000)}`,
    "error",
    "rc.d/web:4",
    /128 KiB/,
  ],
  ["a syntax error", { web: WEB }, "A=a b", "error", "rc.conf:2", /more than one word.*quotes/],
  [
    "no stub",
    { web: WEB },
    "wbe_ENABLED=YES",
    "error",
    "rc.conf:2",
    /no stub for wbe.*did you mean web/,
  ],
  [
    "a bad switch",
    { web: WEB },
    "web_ENABLED=maybe",
    "error",
    "rc.conf:2",
    /"maybe".*YES, MANUAL or NO/,
  ],
  [
    "a bad stub that is off",
    { web: stub("'open") },
    "web_ENABLED=NO",
    "error",
    "rc.d/web:4",
    /never closed/,
  ],
  [
    "a stub without its first line",
    { web: "DESCRIBE=x\nCOMMAND=true\n" },
    "",
    "error",
    "rc.d/web:1",
    /env rcscript/,
  ],
  [
    "a command not on PATH",
    { web: stub("no-such-program") },
    "",
    "error",
    "rc.d/web:4",
    /not on PATH/,
  ],
  [
    "a wrapper not on PATH",
    { web: WEB },
    "WRAPPER=no-such-program",
    "error",
    "rc.conf:2",
    /not on PATH/,
  ],
  [
    "a probe not on PATH",
    { web: WEB },
    "RC_HEALTH=exec:no-such-program",
    "error",
    "rc.conf:2",
    /not on PATH/,
  ],
  [
    "a required variable",
    { web: stub("argv ${DB:?}") },
    "",
    "error",
    "rc.d/web:4",
    /DB is required.*set web_DB/,
  ],
  [
    "a reference cycle",
    { web: WEB },
    "PORT=${B}\nB=${PORT}",
    "error",
    "rc.conf:2",
    /cycle: PORT -> B -> PORT/,
  ],
  [
    "an alias cycle",
    { web: WEB },
    "a_ALIASES=b\nb_ALIASES=a",
    "error",
    "rc.conf:2",
    /cycle: a -> b -> a/,
  ],
  [
    "a requirement cycle",
    { web: WEB },
    "web_RC_REQUIRE=web",
    "error",
    "rc.conf:2",
    /cycle: web -> web/,
  ],
  [
    "a disabled requirement",
    { web: WEB, db: WEB },
    "db_ENABLED=NO\nweb_RC_REQUIRE=db",
    "error",
    "rc.conf:4",
    /rc enable db/,
  ],
  [
    "a bad setting",
    { web: WEB },
    "web_RC_STOP_TIMEOUT=soon",
    "error",
    "rc.conf:2",
    /"soon".*500ms/,
  ],
  [
    "a misspelt setting",
    { web: WEB },
    "web_RC_RESTRAT=never",
    "error",
    "rc.conf:2",
    /did you mean web_RC_RESTART/,
  ],
  ["an unknown user", { web: WEB }, "RC_USER=no-such-user", "error", "rc.conf:2", /unknown user/],
  [
    "an unknown group",
    { web: WEB },
    "RC_USER=root\nRC_GROUP=no-such",
    "error",
    "rc.conf:3",
    /unknown group/,
  ],
  [
    "a failing foreign stub",
    { web: "#!/bin/sh\necho no >&2; exit 2\n" },
    "",
    "error",
    "rc.d/web:1",
    /status 2: "no"/,
  ],
  [
    "a misspelt variable",
    { web: WEB },
    "web_PROT=1",
    "warning",
    "rc.conf:2",
    /did you mean web_PORT/,
  ],
  [
    "a misspelt variable of an alias",
    { web: WEB },
    "two_ALIASES=web\ntwo_port=1",
    "warning",
    "rc.conf:3",
    /two_PORT/,
  ],
  ["a misspelt global", { web: WEB }, "PROT=1", "warning", "rc.conf:2", /did you mean PORT/],
  [
    "a misspelt prefix",
    { web: WEB },
    "wbe_PORT=1",
    "warning",
    "rc.conf:2",
    /did you mean web_PORT/,
  ],
  ["_ENABLE", { web: WEB }, "web_ENABLE=YES", "warning", "rc.conf:2", /did you mean web_ENABLED/],
  ["_enable", { web: WEB }, "web_enable=YES", "warning", "rc.conf:2", /did you mean web_ENABLED/],
  [
    "a dash in a prefix",
    { web: WEB },
    "a-b_ALIASES=web\na-b_PORT=1",
    "warning",
    "rc.conf:3",
    /write a_b_PORT/,
  ],
  [
    "$VAR in a value",
    { web: WEB },
    'PORT="$BASE"\nBASE=1',
    "warning",
    "rc.conf:2",
    /write \$\{BASE\}/,
  ],
  [
    "$VAR in a command",
    { web: stub("argv $PORT") },
    "",
    "warning",
    "rc.d/web:4",
    /write \$\{PORT\}/,
  ],
  [
    "command substitution",
    { web: WEB },
    'PORT="$(cat port)"',
    "warning",
    "rc.conf:2",
    /runs no commands/,
  ],
  ...["|", ">", "&&"].map((
    operator,
  ) => [
    `${operator} in a command`,
    { web: stub(`argv ${operator} x`) },
    "",
    "warning",
    "rc.d/web:4",
    /no shell.*sh -c/,
  ]),
  [
    "two claims",
    { web: stub("argv ${api_PORT}"), web_api: WEB },
    "web_api_PORT=1",
    "warning",
    "rc.conf:3",
    /api_PORT of web and PORT of web_api/,
  ],
  [
    "an empty value",
    { web: WEB },
    "web_PORT=",
    "warning",
    "rc.conf:2",
    /in rc_conf, empty counted as set/,
  ],
];

for (const [what, stubs, conf, severity, place, pattern] of MISTAKES) {
  test(`check finds ${what}`, async (box) => {
    configure(box, stubs, conf);
    const { code, stdout } = await box.rc("check", "--json");
    const [found, ...others] = JSON.parse(stdout);
    assert.deepEqual([found?.severity, `${found?.file}:${found?.line}`, others], [
      severity,
      place,
      [],
    ], stdout);
    assert.match(`${found.message} ${found.fix}`, pattern);
    assert.equal(found.text, box.read(found.file).split("\n")[found.line - 1]);
    assert.equal(code, severity === "error" ? 1 : 0);
  });
}

test("check reports everything in one run", async (box) => {
  configure(
    box,
    { web: stub("argv ${A:?} ${B:?}"), twice: WEB, plain: WEB },
    'oops\nC="open\nweb_RC_NICE=99\nweb_RC_KILL=some',
  );
  box.write({ "rc.d2/twice": WEB });
  Deno.chmodSync(box.path("rc.d/plain"), 0o644);
  const { stdout } = await box.rc("check", "--rc-d-path", "rc.d:rc.d2");
  assert.match(
    stdout,
    /^rc.conf:3: error: the stub rc.d\/plain is not executable\n {4}plain_ENABLED=YES\n {2}fix: chmod \+x/,
  );
  assert.match(
    stdout,
    /rc.conf:4: [^]*rc.conf:5: [^]*rc.conf:6: [^]*rc.conf:7: [^]*A is required[^]*B is required[^]*duplicate stub[^]*\n8 errors, 0 warnings\n$/,
  );
});

test("--strict fails on warnings, and a missing rc.conf is an error", async (box) => {
  assert.match((await box.rc("check")).stdout, /error: no file of the rc.conf path/);
  box.write({ "rc.d/web": WEB });
  assert.match((await box.rc("explain", "web")).stdout, /no file of the rc.conf path/);
  configure(box, { web: WEB }, "web_PROT=1");
  assert.equal((await box.rc("check", "--strict")).code, 1);
});

test("sound configurations give no warning", async (box) => {
  box.write({ m: "Sfo=\n", "rc.d/README.txt": "notes" });
  configure(
    box,
    {
      memcached: stub(
        "argv ${HOST:+-l ${HOST}} ${PORT:-1} ${TLS_ENABLED:+--tls} '|' \"${FORMAT}\"",
      ),
      piped: stub(`sh -c 'echo $HOME "$piped_A" | cat >/dev/null && true' \${A}`),
      base: stub("argv ${NEEDED:?}"),
      foreign: "#!/bin/sh\n[ $1 != rcvar ] || echo ${RCVAR_ARGV0}_X\n",
    },
    `base_ENABLED=NO\nreal_ALIASES=base\nreal_ENABLED=YES\nreal_NEEDED="\${ROOT}/\${SUB}"\nreal_SUB=x\nROOT=/srv
memcached_two_ALIASES=memcached\nmemcached_two_INHERIT=YES\nmemcached_two_PORT=2\nmemcached_TLS_ENABLED=YES
FORMAT='$remote_addr $2a$10'\nA="$$5"\nforeign_X=1\nsendmail_enable="NONE"\nifconfig_em0="inet $addr"
VALUES_M=m\nM_db_AUTOGEN=YES\nM_db_ALIASES=memcached\nM_db_HOST="\${M}.example.org"\nSfo_db_PORT=3`,
  );
  assert.equal(await box.ok("check", "--strict"), "no problems found\n");
  const examples = { RC_CONF_PATH: `${ROOT}/examples/rc.conf`, RC_D_PATH: `${ROOT}/examples/rc.d` };
  assert.equal((await box.run([RC, "check", "--strict"], examples)).stdout, "no problems found\n");
});

test("explain shows winners, scopes and shadows, and what it shows is what runs", async (box) => {
  configure(
    box,
    { web: stub('sleep "${TIME}" ${UNSET}') },
    'TIME=1\nweb_TIME="${BASE}0"\nBASE=100\ntwo_ALIASES=web\ntwo_INHERIT=YES\nRC_UMASK=077',
  );
  const explained = JSON.parse(await box.ok("explain", "two", "--json"));
  assert.deepEqual(explained.switch, {
    position: "YES",
    why: 'web_ENABLED is "YES"',
    file: "rc.conf",
    line: 1,
  });
  assert.deepEqual(explained.variables.map(({ name }) => name), [
    "BASE",
    "RC_UMASK",
    "TIME",
    "UNSET",
  ]);
  assert.deepEqual(explained.variables[2], {
    name: "TIME",
    value: "1000",
    from: { scope: "alias", name: "web_TIME", file: "rc.conf", line: 3, written: "${BASE}0" },
    shadows: [{ scope: "global", name: "TIME", file: "rc.conf", line: 2, written: "1" }],
  });
  assert.deepEqual([explained.settings.RC_UMASK, explained.settings.RC_STOP_TIMEOUT], [
    "077",
    "10s",
  ]);
  await box.supervise();
  const { pid } = await box.reaches("two", "running");
  const listed = (file) => box.read(`/proc/${pid}/${file}`).split("\0").slice(0, -1);
  assert.deepEqual(listed("cmdline"), explained.argv);
  assert.deepEqual(
    listed("environ").sort(),
    Object.entries(explained.env).map((entry) => entry.join("=")),
  );
  await box.ok("disable", "two");
  assert.match(
    await box.ok("explain", "two"),
    /^two is disabled: two_ENABLED is "NO" \(rc.conf:\d\)[^]*TIME=1000 +from alias web_TIME at rc.conf:3.*\n +shadows "1"/,
  );
});

test("a variable named like a member of every object gets no strange suggestion", async (box) => {
  box.write({
    "rc.d/web": stub("true"),
    "rc.conf": "web_ENABLED=YES\nweb_toString=1\nRC_constructor=1\n",
  });
  const { stdout } = await box.rc("check");
  assert.match(stdout, /does not read toString[^]*RC_constructor is not a setting/);
  assert.doesNotMatch(stdout, /function/);
});
