// A container's variables: patterns, what references see, and environment files.
import assert from "node:assert/strict";
import { RC, stub, test } from "../support/mod.ts";
import { configure, environmentOf, shell, SLEEPER, statusField } from "../support/services.ts";

const explained = async (box, name, env) =>
  JSON.parse((await box.run([RC, "explain", "--json", name], env)).stdout);

test("patterns pass what matches, but not rc's own variables", async (box) => {
  configure(
    box,
    { all: SLEEPER, some: SLEEPER },
    'all_RC_ENV="APP_B=own * URL=${APP_A}/x"\nsome_RC_ENV="APP_*"',
  );
  await box.supervise([], {
    APP_A: "ab",
    APP_B: "b",
    OTHER: "c",
    NOTIFY_SOCKET: "@x",
    RC_CONF_PATH: "rc.conf",
    RC_D_PATH: "rc.d",
    RC_CONTROL_SOCK: "rc.sock",
  });
  const seen = async (name) => {
    const env = environmentOf((await box.reaches(name, "running")).pid);
    return Object.entries(env).filter(([name]) => /^(APP|OTHER|URL|NOTIFY|RC_)/.test(name)).map((
      entry,
    ) => entry.join("=")).sort().join(" ");
  };
  assert.deepEqual([await seen("all"), await seen("some")], [
    "APP_A=ab APP_B=own OTHER=c URL=ab/x",
    "APP_A=ab APP_B=b",
  ]);
});

test("a switch follows what is passed, in any of its spellings", async (box) => {
  configure(
    box,
    { worker: SLEEPER },
    'RC_ENV="*"\nworker_ENABLED="${START_WORKER:-NO}"\nRC_ONESHOT="${START_WORKER}"',
  );
  for (
    const [position, words] of Object.entries({
      YES: ["true", "On", "1"],
      NO: ["", "FALSE", "off", "0"],
    })
  ) {
    for (const START_WORKER of words) {
      const { switch: on, problems } = await explained(box, "worker", { START_WORKER });
      assert.deepEqual([on.position, problems], [position, []]);
    }
  }
  await box.supervise([], { START_WORKER: "true" });
  await box.reaches("worker", "starting");
});

test("RC_USER sees what is passed, and one that is not passed does not mean root", async (box) => {
  box.write({ env: "FILE_USER=nobody\nRC_GROUP=root\n" });
  configure(
    box,
    { passed: SLEEPER, filed: SLEEPER, slip: shell("touch ran"), deep: shell("touch ran") },
    'RC_USER="${APP_USER}"\npassed_RC_ENV="*"\nfiled_RC_USER="${FILE_USER}"\nfiled_RC_ENV_FILE=env\nWHO="${APP_USER:-root}"\ndeep_RC_USER="${WHO}"',
  );
  await box.supervise([], { APP_USER: "nobody", USER: "root" });
  for (const name of ["passed", "filed"]) {
    const { pid } = await box.reaches(name, "running");
    assert.deepEqual([
      statusField(pid, "Uid").split("\t")[0],
      statusField(pid, "Gid").split("\t")[0],
      environmentOf(pid).USER,
    ], ["65534", "65534", "nobody"]);
  }
  for (const name of ["slip", "deep"]) {
    assert.match((await box.reaches(name, "failed")).reason, /not passed on .*RC_ENV="APP_USER"/);
  }
  assert.throws(() => Deno.statSync(box.path("ran")));
}, { needs: ["root"] });

test("check finds a variable that is not passed, in any value", async (box) => {
  configure(
    box,
    { a: stub("sleep ${T:-1}"), off: SLEEPER },
    'off_ENABLED="${ON:-NO}"\nRC_CHDIR="${DIR}"\nRC_HEALTH="tcp:h:${PORT}"\nPORT="${PORT:-80}"',
  );
  const found = async () =>
    (await box.run([RC, "check"], { T: "1", ON: "1", DIR: ".", PORT: "1" })).stdout.match(
      /(?<=RC_ENV=")\w+/g,
    )?.sort();
  assert.deepEqual(await found(), ["DIR", "ON", "PORT", "T"]);
  await box.ok("set", "RC_ENV=*");
  assert.equal(await found(), undefined);
});

test("RC_ENV_FILE takes a list, optional files, bare names, and systemd's comments and continuations", async (box) => {
  box.write({
    one:
      "A=1\nB=1\nBARE\nexport ABSENT\n; a comment\nLONG=-a \\\n  -b\\\n  c=d\nDIR=C:\\\nNEXT=1\n",
    two: "B=2\n",
    "one:two": "WHOLE=1\n",
  });
  configure(
    box,
    { list: SLEEPER, whole: SLEEPER, lacking: SLEEPER },
    'list_RC_ENV_FILE="one:-none:-two"\nwhole_RC_ENV_FILE=one:two\nlacking_RC_ENV_FILE=two:none',
  );
  const { env } = await explained(box, "list", { BARE: "passed" });
  assert.deepEqual(["A", "B", "BARE", "ABSENT", "LONG", "DIR", "NEXT"].map((name) => env[name]), [
    "1",
    "2",
    "passed",
    undefined,
    "-a   -b  c=d",
    "C:\\",
    "1",
  ]);
  const whole = await explained(box, "whole");
  assert.deepEqual([whole.env.WHOLE, whole.env.A], ["1", undefined]);
  assert.match((await explained(box, "lacking")).problems[0], /cannot read none:/);
});

test("a quoted reference in RC_ENV or a hook arrives byte for byte", async (box) => {
  configure(
    box,
    { a: stub("true") },
    `MORE="C='\${V}' \${WORDS}"
RC_ENV='V A="\${V}"'
WORDS="D=1 E='2 3'"
a_RC_ENV="\${RC_ENV} \${V:+B=\\"<\${V}>\\"} \${MORE}"
a_RC_PREPARE='exec:argv "\${V}" \${WORDS}'`,
  );
  for (const V of ['{"a": "b c"}', String.raw`a\\b\$c\\`, "it's", '"', "end\\", " \n "]) {
    const { env } = await explained(box, "a", { V });
    assert.deepEqual([env.A, env.B, env.C, env.D, env.E], [V, `<${V}>`, V, "1", "2 3"]);
    assert.equal((await box.run([RC, "invoke", "a"], { V })).stdout, `[${V}][D=1][E=2 3]\n`);
  }
});

test("the fix for a user that is not passed names the RC_ENV that counts", async (box) => {
  configure(box, { a: SLEEPER }, 'RC_ENV="*"\na_RC_ENV="A=1"\na_RC_USER="${APP_USER}"');
  const { stdout } = await box.run([RC, "check", "--json"], { APP_USER: "nobody" });
  assert.equal(stdout.match(/add APP_USER to a_RC_ENV \(rc.conf:\d+\)/g).length, 1, stdout);
});
