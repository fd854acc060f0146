import assert from "node:assert/strict";
import { quoteValue } from "../../lib/words/mod.ts";
import { anyText, fc } from "../support/fast_check.ts";
import { stub, test } from "../support/mod.ts";
import { append, configure } from "../support/services.ts";
import { expand, exported, objectsIn, processOf, templateOf } from "./support.ts";

const CONTROLS = "\x7f\x85\x9f\u2028\uffff";
const AWKWARD = [
  ...[
    "8080",
    "1.10",
    "no",
    "Y",
    "off",
    "null",
    "~",
    "0o14",
    "012",
    "1_000",
    "1:20",
    "1e3",
    "0x1F",
    "e5",
    ".inf",
  ],
  ...[
    "2026-01-02",
    "=",
    "<<",
    "a: b",
    "a:",
    "# c",
    "*/5 * * * *",
    "-",
    "- a",
    "---",
    "@a",
    "!a",
    "{a}",
    "%a",
  ],
  ...[
    "",
    " ",
    " a ",
    "a\nb\n",
    "\n\n",
    "a\r\nb",
    "\t",
    "\\n",
    "'",
    '"',
    CONTROLS,
    "\x1b\xa0\ufeff",
  ],
  ...[
    "$(HOME)",
    "$$(HOME)",
    "$$",
    "$",
    "a$",
    "$HOME",
    "${HOME}",
    "$(",
    "$é",
    "$(RCVAR_ARGV0)",
    "é\u{10fbff}😀",
  ],
];
const DOLLARS = fc.string({ unit: fc.constantFrom(..."$$$(())aé"), maxLength: 8 });
const RANDOM = fc.sample(fc.oneof(anyText, DOLLARS), 200).filter((text) =>
  !/[\x7f-\x9f\u2028\u2029]/.test(text)
);

test("values arrive as they are, open or secret, also through kubectl's own YAML", async (box) => {
  const values = [...AWKWARD, ...RANDOM];
  const names = values.flatMap((_, n) => [`V${n}`, `TOKEN${n}`]);
  configure(
    box,
    {
      a: stub(
        `argv ${values.map((_, n) => `"\${V${n}}" "\${V${n}}\${TOKEN${n}}\${V${n}}"`).join(" ")}`,
      ),
    },
    `RC_IMAGE=i\nRC_ENV_FILE=keys.env\n${
      names.map((name, n) => `${name}=${quoteValue(values[n >> 1])}`).join("\n")
    }`,
  );
  const keys = { NO: "1", y: "2", "null": "3", constructor: "4", toJSON: "5" };
  box.write({ "keys.env": Object.entries(keys).map((entry) => `${entry.join("=")}\n`).join("") });
  const expected = {
    argv: ["argv", ...values.flatMap((value) => [value, value.repeat(3)])],
    env: {
      RCVAR_ARGV0: "a",
      RC_SECRET_1: CONTROLS.repeat(3),
      ...keys,
      ...Object.fromEntries(names.map((name, n) => [`a_${name}`, values[n >> 1]])),
    },
  };
  assert.deepEqual(JSON.parse(await box.ok("explain", "a", "--json")).argv, expected.argv);
  const { objects, stdout: yaml } = await exported(box);
  assert.match(yaml, /value: "<<"\n/);
  assert.deepEqual(processOf(objects, "Deployment/a"), expected);
  assert.equal(templateOf(objects["Deployment/a"]).spec.containers[0].command[1], "8080");
  await box.ok("export", "kubernetes", "--out", "k8s");
  const { stdout, stderr } = await box.run(["kubectl", "kustomize", "k8s"], { HOME: box.top });
  assert.equal(stderr, "");
  assert.deepEqual(processOf(objectsIn(stdout, "1.2"), "Deployment/a"), expected);
}, { needs: ["kubectl"] });

test("secrets are in the Secret alone, however they reach a command", async (box) => {
  configure(
    box,
    {
      auth: stub(
        'argv --port ${PORT} --db "${DB}" ${FLAGS} ${MORE} --pin ${PIN} --password hidden5 --api-key=hidden6 ' +
          "redis://u:hidden7@cache ${OPTIONS} --token ${T} 127",
      ),
    },
    `RC_IMAGE=i
    PORT=80
    DB_PASSWORD='hidden1 "$x'
    DB="postgres://u:\${DB_PASSWORD}@db/shop"
    MORE="-a \${FLAGS} -b"
    OPTIONS="--quiet --secret hidden8"
    T=hidden9
    RC_ENV_FILE=app.env
    RC_ENV='OPEN=plain DERIVED="x-\${NOTE}" API_TOKEN=hidden10'
    RC_READY='exec:argv -a "\${DB_PASSWORD}" "$$(OPEN)" \${DERIVED} ""'
    RC_HEALTH='http://localhost/\${DB_TOKEN}'
    DB_TOKEN=hidden11
    RC_STOP='exec:argv \${NOTE}'`,
  );
  box.write({ "app.env": `FLAGS=" hidden2 'hidden3 x' "\nNOTE=hidden4\nPIN=1\n` });
  const { objects, stdout, stderr } = await exported(box);
  assert.doesNotMatch(stdout + stderr, /hidden/);
  const { argv, env } = processOf(objects, "Deployment/auth");
  assert.deepEqual(argv, JSON.parse(await box.ok("explain", "auth", "--json")).argv);
  const [container] = templateOf(objects["Deployment/auth"]).spec.containers;
  assert.equal(
    container.command.join(" ").replace(/RC_SECRET_\d+/g, ""),
    "argv --port 80 --db postgres://u:$()@db/shop $() $() -a $() $() -b --pin $(PIN) --password $() --api-key=$() $() --quiet --secret $() --token $(auth_T) 127",
  );
  assert.deepEqual(container.env.filter(({ value }) => value).map(({ name }) => name), [
    "OPEN",
    "RCVAR_ARGV0",
    "auth_PORT",
  ]);
  const probe = container.readinessProbe.exec.command.map((word) =>
    expand(word, new Map([["OPEN", "plain"]]))
  );
  assert.equal((await box.run(probe, env)).stdout, '[-a][hidden1 "$x][$(OPEN)][x-hidden4][]\n');
  assert.equal(
    (await box.run(container.lifecycle.preStop.exec.command, env)).stdout,
    "[hidden4]\n",
  );
  assert.match(stderr, /:12: auth: RC_HEALTH is left out/);
});

test("the exporting shell and its users have no say", async (box) => {
  configure(
    box,
    { a: stub("argv ${HOME} ${USER} ${LEAK} ${PATH} ${TZ} ${PORT:-1}"), b: stub("argv") },
    "RC_IMAGE=i\nRC_ENV='* LEAK'\nRC_ENV_FILE=a.env\nRC_USER=nobody\nb_ENABLED=${LEAK:-NO}\nRC_SCHEDULE=@daily",
  );
  box.write({ "a.env": "LEAK\n" });
  const leaks = { LEAK: "YES", a_PORT: "2", TZ: "Asia/Tokyo", USER: "x", TERM: "x", RC_CPU: "1" };
  const { objects, stdout } = await exported(box, [], leaks);
  assert.deepEqual(processOf(objects, "CronJob/a"), {
    argv: ["argv", "1"],
    env: { RCVAR_ARGV0: "a" },
  });
  assert.equal((await exported(box)).stdout, stdout);
  assert.doesNotMatch(stdout, /runAs|resources|timeZone|name: b/);
});

test("a changed value changes the pods that use it, and no others", async (box) => {
  configure(
    box,
    {
      open: stub("argv ${A}"),
      secret: stub("argv ${TOKEN}"),
      filed: stub("argv"),
      idle: stub("argv"),
    },
    "RC_IMAGE=i\nA=1\nTOKEN=1\nfiled_RC_ENV_FILE=a.env\nidle_RC_ENV='X=1 Y_TOKEN=2'",
  );
  box.write({ "a.env": "B=1\nC=1\n" });
  let before = (await exported(box)).objects;
  const rolled = async () => {
    const old = before, now = before = (await exported(box)).objects;
    const pod = (object) => JSON.stringify(object.spec?.template);
    return Object.keys(now).filter((key) => pod(now[key]) !== pod(old[key])).join();
  };
  append(box, "A=2");
  assert.equal(await rolled(), "Deployment/open");
  append(box, "TOKEN=2");
  assert.equal(await rolled(), "Deployment/secret");
  box.write({ "a.env": "B=2\nC=1\n" });
  assert.equal(await rolled(), "Deployment/filed");
  box.write({ "a.env": "# Another order.\nC=1\nB=2\n" });
  append(box, "UNUSED=1\nidle_RC_ENV='Y_TOKEN=2 X=1'");
  assert.equal(await rolled(), "");
});

test("a secret's default, its copy and a user's password are hidden too", async (box) => {
  configure(
    box,
    { a: stub("argv x${PASSWORD:-hidden1 hidden2}y ${TOKEN:-} ${PORT:-80} ${FLAGS}") },
    `RC_IMAGE=i
    FLAGS="-H 'Authorization: Bearer hidden3'"
    RC_ENV="A=x/\${API_KEY:-hidden4} DB_PASSWORD=hidden5 URL=x/hidden5"
    RC_STOP="exec:curl -u admin:hidden6 http://localhost/"
    RC_ENV_FILE=a.env
    RC_READY="http://localhost:\${LISTEN}/ping"
    RC_HEALTH="http://localhost/ping/\${CHECK}/now"`,
  );
  box.write({ "a.env": "CHECK=hidden7\nLISTEN=81\n" });
  const { objects, stdout, stderr } = await exported(box);
  assert.doesNotMatch(stdout + stderr, /hidden/);
  assert.deepEqual(
    processOf(objects, "Deployment/a").argv,
    JSON.parse(await box.ok("explain", "a", "--json")).argv,
  );
  const [{ command, readinessProbe, livenessProbe }] =
    templateOf(objects["Deployment/a"]).spec.containers;
  assert.deepEqual(command.slice(1, 5), ["x$(RC_SECRET_1)", "$(RC_SECRET_2)y", "80", "-H"]);
  assert.deepEqual([readinessProbe.httpGet, livenessProbe], [
    { port: 81, path: "/ping" },
    undefined,
  ]);
  assert.match(stderr, /:8: a: RC_HEALTH is left out/);
  box.write({
    "a.env": Array.from({ length: 11 }, (_, n) => `V${n}=${"8".repeat(100_000)}\n`).join("") +
      "LISTEN=81\n",
  });
  assert.match((await box.rc("export", "kubernetes")).stderr, /:6: a: .* limit of 1 MiB/);
});

test("an env file is not read again for each service", async (box) => {
  box.write({ "shared.env": "A=1\n" });
  const readings = async (names) => {
    const stubs = Object.fromEntries(names.map((name) => [name, stub("argv")]));
    configure(box, stubs, "RC_IMAGE=i\nRC_ENV_FILE=shared.env");
    const { code, stderr } = await box.sh("strace -f -o opened -e openat rc export kubernetes");
    assert.equal(code, 0, stderr);
    return box.read("opened").match(/shared\.env"/g).length;
  };
  assert.equal(await readings(["a"]), await readings(["a", "b", "c", "d"]));
}, { needs: ["strace"] });
