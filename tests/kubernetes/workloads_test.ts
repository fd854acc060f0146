import assert from "node:assert/strict";
import { cronExpression } from "../../lib/kubernetes/cron.ts";
import { nextTime, parseSchedule } from "../../lib/launch/mod.ts";
import { stub, test } from "../support/mod.ts";
import { append, configure, SLEEPER } from "../support/services.ts";
import { exported, processOf, templateOf } from "./support.ts";

const refusal = async (box, ...args) => {
  const { code, stdout, stderr } = await box.rc("export", "kubernetes", ...args);
  assert.deepEqual([code, stdout], [1, ""], stderr);
  return stderr;
};

test("a service's settings become a Deployment and a Service", async (box) => {
  configure(
    box,
    { web: stub("server --port ${PORT}"), off: SLEEPER },
    `off_ENABLED=NO
    PORT=8080
    WRAPPER="tini --"
    RC_IMAGE=registry.example:5000/shop/web:1.10
    RC_PORTS="80:\${PORT} \${PORT} 53/udp 53"
    RC_CPU=0.25:2
    RC_MEMORY=1.5G:unlimited
    RC_USER=1000
    RC_CHDIR=/srv/app
    RC_ENV="MODE=live"
    RC_READY="http://127.0.0.1:\${PORT}/ready?full"
    RC_READY_TIMEOUT=2m
    RC_HEALTH=tcp:db.example:5432
    RC_HEALTH_INTERVAL=1500ms
    RC_HEALTH_RETRIES=4
    RC_STOP_TIMEOUT=45s`,
  );
  const { objects, stderr } = await exported(box, ["--namespace", "shop"]);
  assert.deepEqual([Object.keys(objects), stderr], [["Service/web", "Deployment/web"], ""]);
  const { "Service/web": service, "Deployment/web": deployment } = objects;
  const { metadata: { labels }, spec: pod } = templateOf(deployment);
  for (const selector of [service.spec.selector, deployment.spec.selector.matchLabels]) {
    assert.deepEqual([selector, { ...labels, ...selector }], [
      { "app.kubernetes.io/name": "web" },
      labels,
    ]);
  }
  assert.deepEqual([service.metadata.namespace, deployment.metadata.namespace], ["shop", "shop"]);
  assert.deepEqual(
    service.spec.ports.map((port) => Object.values(port).join(" ")),
    ["tcp-80 80 8080 TCP", "tcp-8080 8080 8080 TCP", "udp-53 53 53 UDP", "tcp-53 53 53 TCP"],
  );
  const httpGet = { port: 8080, path: "/ready?full" }, timeoutSeconds = 3;
  assert.deepEqual(pod, {
    enableServiceLinks: false,
    terminationGracePeriodSeconds: 45,
    securityContext: { runAsUser: 1000, runAsGroup: 1000 },
    containers: [{
      name: "web",
      image: "registry.example:5000/shop/web:1.10",
      command: ["tini", "--", "server", "--port", "8080"],
      workingDir: "/srv/app",
      env: [["MODE", "live"], ["RCVAR_ARGV0", "web"], ["web_PORT", "8080"]].map((
        [name, value],
      ) => ({ name, value })),
      resources: { requests: { cpu: "250m", memory: "1536Mi" }, limits: { cpu: "2" } },
      ports: [[8080, "TCP"], [53, "UDP"], [53, "TCP"]].map(([containerPort, protocol]) => ({
        containerPort,
        protocol,
      })),
      startupProbe: { httpGet, periodSeconds: 1, timeoutSeconds, failureThreshold: 120 },
      readinessProbe: { httpGet, periodSeconds: 2, timeoutSeconds },
      livenessProbe: {
        tcpSocket: { host: "db.example", port: 5432 },
        periodSeconds: 2,
        timeoutSeconds,
        failureThreshold: 4,
      },
    }],
  });
});

test("one-shots become Jobs, and schedules CronJobs, which retry and wait as under rc", async (box) => {
  const names = ["migrate", "once", "nightly", "manual", "later"];
  configure(
    box,
    Object.fromEntries(names.map((name) => [name, stub("work")])),
    `RC_IMAGE=app
    migrate_RC_ONESHOT=YES
    migrate_RC_INSTANCES=2
    once_RC_ONESHOT=YES
    once_RC_RETRIES=2
    once_RC_READY_TIMEOUT=1h
    nightly_RC_SCHEDULE="*/5 * * * *"
    nightly_RC_ENV=TZ=Europe/Berlin
    nightly_RC_READY_TIMEOUT=90s
    manual_ENABLED=MANUAL
    later_RC_AUTOSTART=NO
    later_RC_READY=uptime:5s`,
  );
  const { objects } = await exported(box, [], { TZ: "Europe/Berlin" });
  const job = (
    { template: { spec: { restartPolicy, activeDeadlineSeconds } }, ...rest },
  ) => [rest, restartPolicy, activeDeadlineSeconds];
  assert.deepEqual(job(objects["Job/migrate"].spec), [
    { parallelism: 2, completions: 2, backoffLimit: 2 ** 31 - 1 },
    "OnFailure",
    undefined,
  ]);
  assert.deepEqual(job(objects["Job/once"].spec), [{ backoffLimit: 2 }, "Never", 3600]);
  assert.deepEqual(job(objects["Job/manual"].spec), [
    { suspend: true, backoffLimit: 0 },
    "Never",
    undefined,
  ]);
  const { jobTemplate, ...cron } = objects["CronJob/nightly"].spec;
  assert.deepEqual(cron, {
    schedule: "*/5 * * * *",
    timeZone: "Europe/Berlin",
    concurrencyPolicy: "Forbid",
  });
  assert.deepEqual(job(jobTemplate.spec), [
    { backoffLimit: 0, activeDeadlineSeconds: 90 },
    "Never",
    undefined,
  ]);
  const { replicas, minReadySeconds } = objects["Deployment/later"].spec;
  assert.deepEqual([replicas, minReadySeconds], [0, 5]);
  append(box, "nightly_RC_ENV=TZ=asia/kolkata");
  assert.equal((await exported(box)).objects["CronJob/nightly"].spec.timeZone, "Asia/Kolkata");
  for (const zone of ["+02:00", "PST"]) {
    append(box, `nightly_RC_ENV=TZ=${zone}`);
    assert.match(await refusal(box), /cannot have the zone/);
  }
  append(box, 'nightly_RC_SCHEDULE="every 90s"');
  assert.match(await refusal(box), /^rc: rc.conf:21: nightly: RC_SCHEDULE: .*\n +fix: /);
});

Deno.test("a schedule keeps its times, in the dialect of a CronJob", () => {
  const converted = (text) => cronExpression(parseSchedule(text));
  const same = {
    "0 30 4 * * mon-fri": "30 4 * * mon-fri",
    "0 0 ? * 7": "0 0 * * 0",
    "0 0 * jan 5-7,2": "0 0 * jan 5,6,0,2",
    "0 0 * * SAT-SUN": "0 0 * * 6,0",
    "0 0 * * 1-7/2": "0 0 * * 1,3,5,0",
    "0 0 * * sun-tue": "0 0 * * sun-tue",
    "@Daily": "@daily",
  };
  for (const [text, cron] of Object.entries(same)) {
    assert.equal(converted(text), cron);
    for (let time = 1.8e12, count = 0; count < 20; count++) {
      assert.equal(nextTime({ cron }, time), time = nextTime({ cron: text }, time));
    }
  }
  assert.deepEqual(
    ["every 60s", "every 15m", "every 1h", "every 6h", "every 1d"].map(converted),
    ["* * * * *", "*/15 * * * *", "0 * * * *", "0 */6 * * *", "0 0 * * *"],
  );
  for (
    const text of [
      "every 7m",
      "every 2d",
      "every 30s",
      "*/10 * * * * *",
      "0 0 L * *",
      "0 0 * * fri#2",
    ]
  ) {
    assert.throws(() => converted(text), /RC_SCHEDULE: a CronJob/, text);
  }
});

test("instances are replicas while they are alike", async (box) => {
  configure(
    box,
    {
      worker: stub("work ${QUEUE}"),
      port: stub("serve ${PORT}"),
      shard: stub("sh -c 'work $INSTANCE'"),
      single: stub("work"),
    },
    "RC_IMAGE=app\nRC_INSTANCES=2\nworker_RC_INSTANCES=3\nsingle_RC_INSTANCES=1\nQUEUE=all\nPORT=80\nport_RC_INCREMENT=PORT\nport_RC_PORTS=${PORT}",
  );
  const counts = (objects) =>
    Object.entries(objects).map(([key, { spec }]) =>
      `${key} ${spec.replicas ?? spec.ports[0].port}`
    );
  const { objects } = await exported(box);
  assert.deepEqual(counts(objects), [
    "Service/port-1 80",
    "Deployment/port-1 1",
    "Service/port-2 81",
    "Deployment/port-2 1",
    "Deployment/shard-1 1",
    "Deployment/shard-2 1",
    "Deployment/single 1",
    "Deployment/worker 3",
  ]);
  assert.equal(processOf(objects, "Deployment/shard-2").env.INSTANCE, "2");
  assert.deepEqual(processOf(objects, "Deployment/worker").env, {
    RCVAR_ARGV0: "worker",
    worker_QUEUE: "all",
  });
  append(box, "worker_1_QUEUE=mail");
  const { objects: later } = await exported(box, ["worker"]);
  assert.deepEqual(counts(later), ["Deployment/worker 2", "Deployment/worker-1 1"]);
  assert.deepEqual(
    templateOf(later["Deployment/worker"]),
    templateOf(objects["Deployment/worker"]),
  );
  assert.deepEqual(processOf(later, "Deployment/worker-1").argv, ["work", "mail"]);
  assert.deepEqual(counts((await exported(box, ["worker.3"])).objects), ["Deployment/worker 2"]);
  append(box, "worker_2_QUEUE=mail");
  assert.deepEqual(counts((await exported(box, ["worker"])).objects), [
    "Deployment/worker 1",
    "Deployment/worker-1 1",
    "Deployment/worker-2 1",
  ]);
  append(box, "worker_RC_INSTANCES=0");
  assert.match(await refusal(box, "worker"), /fix: raise RC_INSTANCES/);
});

test("layers give environments, and autogen regions", async (box) => {
  box.write({
    "rc.d/db": stub("db ${HOST}"),
    "metros.conf": "Sfo=\nJfk=\n",
    "rc.conf":
      "VALUES_METRO=metros.conf\nMETRO_db_AUTOGEN=YES\nMETRO_db_ALIASES=db\nMETRO_db_ENABLED=YES\nHOST=laptop\n",
    "prod.conf": "METRO_db_RC_IMAGE=db:1\nHOST=${METRO}.example\n",
  });
  assert.match(
    await refusal(box),
    /^rc: rc.conf:4: Jfk_db and Sfo_db: RC_IMAGE is not set\n +fix: set METRO_db_RC_IMAGE/,
  );
  const { objects, stderr } = await exported(box, [
    "--rc-conf-path",
    "rc.conf:prod.conf:typo.conf",
  ]);
  assert.deepEqual(Object.keys(objects).map((key) => processOf(objects, key).argv[1]), [
    "Jfk.example",
    "Sfo.example",
  ]);
  assert.match(stderr, /^rc: warning: typo.conf: this layer does not exist/);
});

test("services are chosen as for other commands: by name, glob, pool or what they provide", async (box) => {
  const cache = stub("sleep 1000", "# PROVIDE: cache");
  configure(box, { pages: cache, sessions: cache, web: SLEEPER }, "RC_IMAGE=i\nweb_RC_INSTANCES=2");
  const chosen = async (...args) => Object.keys((await exported(box, args)).objects).join();
  assert.equal(await chosen("cache"), "Deployment/pages,Deployment/sessions");
  assert.equal(await chosen("p*", "web"), "Deployment/pages,Deployment/web");
});

test("names become valid and stable, and a collision is an error", async (box) => {
  const long = "a".repeat(70);
  const names = ["My_Web.v2", "3proxy", "café", "数据", "缓存", `${long}1`, `${long}2`];
  const conf = names.map((name) => `${name.replace(".", "_")}_ENABLED=YES`).join("\n");
  box.write({ "rc.conf": `${conf}\nRC_IMAGE=i\nRC_PORTS=80\n${long}2_RC_SCHEDULE=@daily\n` });
  for (const name of names) box.write({ [`rc.d/${name}`]: SLEEPER });
  const namesOf = async (...args) =>
    Object.keys((await exported(box, args)).objects).filter((key) => !key.startsWith("Service"));
  const all = await namesOf();
  assert.equal(all.length, names.length);
  for (const name of ["my-web-v2", "rc-3proxy", "cafe"]) {
    assert.ok(all.includes(`Deployment/${name}`), name);
  }
  assert.ok(all.includes((await namesOf(`${long}1`))[0]));
  append(box, "my_web_v2_ALIASES=3proxy");
  assert.match(
    await refusal(box, "My*"),
    /rc.conf:11: My_Web.v2 and my_web_v2 would both be called my-web-v2\n +fix: rename/,
  );
});

test("what does not carry over is reported with file, line and remedy", async (box) => {
  const script = (name) =>
    `#!/bin/sh\n. /etc/rc.subr\nname=${name}\nrcvar=${name}_enable\nload_rc_config $name\nrun_rc_command "$1"\n`;
  box.write({
    "rc.d/web": stub(
      "serve ${BIND} ${CACHE:-localhost} ${DB:-localhost} ${HOME}/data",
      "# BEFORE: db",
    ),
    "rc.d/db": stub("db ${DB:-localhost}"),
    "rc.d/foreign": "#!/bin/sh\ntouch ran\n",
    "rc.d/on": script("on"),
    "rc.d/off": script("off"),
    "web.env": "NO_PROXY=localhost\nQUEUE=amqp://[::1]/\nFROM_SHELL\n",
    "rc.conf": [
      "RC_IMAGE=app\nweb_ENABLED=YES\ndb_ENABLED=YES\nforeign_ENABLED=YES\non_enable=YES\nDB=db",
      "web_RC_ENV_FILE=web.env\nBIND=127.0.0.1:80\nweb_RC_REQUIRE=db\nRC_USER=nobody\ndb_RC_GROUP=root",
      "web_RC_READY=notify\nweb_RC_CHDIR=site\nweb_RC_LIMITS=core=0\nweb_RC_STOP_SIGNAL=QUIT",
      "web_RC_ENV='PATH=${PATH}:/opt APP_* a:b=1'\ndb_RC_LISTEN=tcp:80\ndb_RC_BACKOFF_MAX=10ms",
      "extra_ALIASES=db\nextra_ENABLED=${EXTRA:-NO}\ndb_RC_PREPARE='exec:nc -z localhost 1'\n",
    ].join("\n"),
  });
  const { objects, stderr } = await exported(box);
  const reports = [...stderr.matchAll(/^rc: warning: (\S+ .*)\n +fix: .+\n/gm)];
  assert.equal(reports.map(([all]) => all).join(""), stderr);
  const expected = [
    "rc.conf:8: web: a loopback address",
    "rc.conf:9: web: RC_REQUIRE: .* order",
    "rc.conf:10: db and web: RC_USER: .* may be root",
    "rc.conf:12: web: RC_READY",
    "rc.conf:13: web: RC_CHDIR",
    "rc.conf:14: web: RC_LIMITS",
    "rc.conf:15: web: RC_STOP_SIGNAL",
    "rc.conf:16: web: RC_ENV: what it passes on",
    "rc.conf:16: web: ..PATH. is empty",
    'rc.conf:16: web: "a:b" is left out',
    "rc.conf:17: db: RC_LISTEN",
    "rc.conf:18: db: RC_BACKOFF_MAX",
    "rc.conf:20: extra: it is off, as EXTRA is not set",
    "rc.conf:21: db: RC_PREPARE",
    "rc.conf:21: db: a loopback address",
    "rc.d/foreign:1: foreign: it is left out",
    "rc.d/on:1: on: it is left out: an rc.subr script",
    "rc.d/web:2: web: BEFORE: .* order",
    "rc.d/web:4: web: a loopback address",
    "rc.d/web:4: web: ..HOME. is empty",
    "web.env:2: web: a loopback address",
    "web.env:3: web: FROM_SHELL",
  ];
  assert.match(reports.map(([, line]) => line).join("\n"), RegExp(`^${expected.join(".*\n")}.*$`));
  assert.deepEqual(templateOf(objects["Deployment/db"]).spec.securityContext, { runAsGroup: 0 });
  assert.match(await refusal(box, "foreign"), /^rc: rc.d\/foreign:1: foreign: it is left out/);
  assert.deepEqual([...Deno.readDirSync(box.dir)].filter(({ name }) => name === "ran"), []);
});

test("hooks become an init container and a preStop hook", async (box) => {
  configure(
    box,
    { web: SLEEPER },
    "RC_IMAGE=app\nRC_TTY=YES\nRC_PREPARE='exec:wait-for db $$(x)'\nRC_STOP='exec:drain ${MAINPID} $$(x)'",
  );
  const { objects, stderr } = await exported(box);
  assert.deepEqual(processOf(objects, "Deployment/web", "initContainers").argv, [
    "wait-for",
    "db",
    "$(x)",
  ]);
  const [{ lifecycle, tty }] = templateOf(objects["Deployment/web"]).spec.containers;
  assert.deepEqual([lifecycle.preStop.exec.command, tty], [["drain", "1", "$(x)"], true]);
  assert.match(stderr, /:4: web: RC_PREPARE[^]*:5: web: RC_STOP/);
});

test("mistakes give an error and no output", async (box) => {
  assert.match(await refusal(box), /no file of the rc.conf path/);
  configure(box, { web: stub("serve ${PORT:?}") }, "web_ENABLED=NO\nRC_IMAGE=app");
  assert.match(await refusal(box), /no enabled service/);
  assert.match(await refusal(box, "web"), /web is not enabled/);
  assert.match(await refusal(box, "wbe"), /no service wbe\n.*did you mean web/);
  append(
    box,
    'web_ENABLED=YES\nghost_ENABLED=YES\nRC_CPU=2:1\nRC_MEMORY=512\nRC_PORTS=70000\nRC_IMAGE="a b"',
  );
  const problems =
    /:5: ghost: no stub[^]*:6: web: RC_CPU[^]*:7: web: RC_MEMORY[^]*:8: web: RC_PORTS[^]*:9: web: RC_IMAGE[^]*web:4: web: PORT is required/;
  assert.match(await refusal(box), problems);
  assert.match((await box.rc("check")).stdout, /RC_CPU is "2:1"/);
  for (const args of [["helm"], ["kubernetes", "--check"], ["kubernetes", "--namespace", "A_b"]]) {
    assert.equal((await box.rc("export", ...args)).code, 2, args.join());
  }
});
