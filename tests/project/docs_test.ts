import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { COMMANDS } from "../../cmd/table.ts";
import { LIMITS } from "../../lib/base/mod.ts";
import { SETTINGS } from "../../lib/launch/mod.ts";
import { page, setUpNginx, setUpPostgres } from "../support/daemons.ts";
import { freePort, ROOT, test, until } from "../support/mod.ts";

const read = (path) => Deno.readTextFileSync(join(ROOT, path));
const rows = (text) =>
  text.split("\n").filter((line) => line.startsWith("|")).map((line) =>
    line.split("|").slice(1, -1).map((cell) => cell.trim().replaceAll("`", ""))
  );
const blocks = (path) =>
  [...read(path).matchAll(/^```\w*\n([^]*?)^```/gm)].map(([, block]) => block);
const PAGES = [
  "README.md",
  ...[...Deno.readDirSync(join(ROOT, "docs"))].map(({ name }) => `docs/${name}`),
];

Deno.test("the docs agree with the table of settings", () => {
  const documented = rows(read("docs/settings.md").split("\n## ")[0]).filter(([name]) =>
    name.startsWith("RC_")
  )
    .map((row) => row.slice(0, 3));
  const defined = Object.values(SETTINGS).map((
    { variable, fallback = "", restarts },
  ) => [variable, fallback, restarts ? "yes" : "no"]);
  assert.deepEqual(documented.sort(), defined.sort());
});

Deno.test("the docs agree with the limits", () => {
  const documented = rows(read("docs/language.md").split("## Limits")[1]).slice(2).map((
    [, limit],
  ) => limit);
  assert.deepEqual(documented, Object.values(LIMITS).map((limit) => limit.toLocaleString("en-US")));
});

Deno.test("the docs name every command", () => {
  for (const { name } of COMMANDS) {
    assert.match(read("docs/commands.md"), new RegExp(`\`rc ${name}[ \`]`));
  }
});

Deno.test("the docs read as plain text: no line is much over a hundred characters wide", () => {
  for (const page of PAGES) {
    assert.deepEqual(read(page).split("\n").filter(({ length }) => length > 104), [], page);
  }
});

Deno.test("links in the docs lead somewhere", () => {
  for (const page of PAGES) {
    for (const [link, file, anchor] of read(page).matchAll(/\]\(([^)#:]*)(?:#([^)]+))?\)/g)) {
      const headings = read(file ? join(dirname(page), file) : page).match(/(?<=^#+ ).*/gm) ?? [];
      const anchors = headings.map((heading) =>
        heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
      );
      assert.ok(!anchor || anchors.includes(anchor), `${page}: ${link}`);
    }
  }
});

test("the README's walk-through works", async (box) => {
  const ports = [freePort(), freePort(), freePort()];
  const shown = blocks("README.md").map((block) => block.replace(/800(\d)/g, (_, n) => ports[n]));
  const starting = (text) => shown.find((block) => block.startsWith(text));
  const serves = (port) =>
    until(
      `port ${port}`,
      async () => (await (await fetch(`http://127.0.0.1:${port}/`)).text()).includes("rc.conf"),
    );
  await box.spawn(["sh", "-ec", starting("rc init").replace("rc supervise", "exec $&")]).sees(
    /supervising/,
  );
  await serves(ports[0]);
  box.write({ "rc.d/web": starting("#!"), "rc.conf": starting("HOST=") });
  const { code, stdout } = await box.run(["sh", "-ec", starting("rc check")]);
  assert.deepEqual([code, stdout.split("\n")[0]], [0, "no problems found"]);
  await serves(ports[2]);
}, { needs: ["python3"] });

test("the README's status is that of the examples", async (box) => {
  const shown = blocks("README.md")[0].split("\n").slice(1).join("\n");
  await box.supervise([
    "--rc-conf-path",
    `${ROOT}/examples/rc.conf`,
    "--rc-d-path",
    `${ROOT}/examples/rc.d`,
  ]);
  const outline = (table) => [table.split("\n")[0].split(/ +/), table.match(/^\S+/gm)];
  assert.deepEqual(outline(await box.ok("status")), outline(shown));
});

test("the autogen example makes the services that it says", async (box) => {
  box.write({
    "rc.conf": blocks("docs/language.md").find((block) => block.startsWith("VALUES_")),
    "metros.conf": "Sfo=\nJfk=\n",
    "customers.conf": "Acme=\nInitech=\n",
    "pairs.conf": "Sfo_Acme=\nJfk_Initech=\n",
  });
  assert.equal(await box.ok("list", "--services"), "Jfk_Initech_db\nSfo_Acme_db\n");
});

Deno.test("the files that the architecture page names exist", () => {
  const files = ["lib", "cmd", "tests", "examples"].flatMap((top) =>
    readdirSync(join(ROOT, top), { recursive: true }).map((file) => `/${top}/${file}`)
  );
  const named = read("docs/architecture.md").match(/(?<=`)[\w/]+\.ts(?=`)/g);
  assert.deepEqual(named.filter((name) => !files.some((file) => file.endsWith(`/${name}`))), []);
});

test("the tasks of the supervising page work", async (box) => {
  const ports = { 8000: freePort(), 5432: freePort(), 11211: freePort() };
  const bin = await setUpPostgres(box);
  const shown = blocks("docs/supervising.md").map((block) =>
    block.replace(/8000|5432|11211/g, (port) => ports[port])
      .replace("/run/memcached", box.path("run")).replace(/\/usr\/lib\/postgresql[^"]*/, bin)
  );
  const stubs = shown.map((block) => /^#!.*\n# (rc.d\/\w+)[^]*/.exec(block));
  for (const [text, path] of stubs.filter(Boolean)) box.write({ [path]: text });
  setUpNginx(box, ports[8000]);
  box.write({
    "rc.conf": shown.filter((_, index) => !stubs[index]).join(""),
    "site/nginx.conf": box.read("nginx.conf"),
    "migrate.sh": "#!/bin/sh\necho QUEUE=mail >worker.env\n",
    "worker.sh": '#!/bin/sh\n[ "$QUEUE" = mail ] && [ ! -e broken ] && exec sleep 1000\n',
    "alert.sh": '#!/bin/sh\necho "$1: $2" >>alerts\n',
  });
  await box.sh("chown www-data site; install -d -o memcache run");
  assert.match(await box.ok("check"), /worker.env[^]*0 errors, 1 warning/);
  const rc = await box.supervise();
  await box.ok("start", "*");
  assert.equal(await page(ports[8000]), "one");
  assert.equal((await box.status()).cache.pid, await box.pidIn("run/memcached.pid"));
  await box.ok("reload", "web", "db");
  box.write({ broken: "" });
  await box.ok("signal", "KILL", "worker");
  assert.deepEqual([await rc.exit(), box.processes()], [1, []]);
  assert.match(
    box.read("alerts"),
    /^worker: was killed by SIGKILL\n[^]*worker: exited with status 1\n$/,
  );
}, { needs: ["root", "nginx", "memcached", "pg_isready", "runuser"] });
