import assert from "node:assert/strict";
import { anyText, fc } from "../support/fast_check.ts";
import { stub, test } from "../support/mod.ts";
import { configure } from "../support/services.ts";

const BOTH = { RC_CONF_PATH: "rc.conf:local.conf" };

test("set edits the assignment in effect, else appends to the last file", async (box) => {
  box.write({
    "rc.conf": 'A=old\n  export A = 1   # why\nsource s.conf\nC=  # none\nD="x\ny"',
    "s.conf": "B='b'\n",
  });
  assert.equal((await box.sh("rc set A=2 B='b 2' C=c D=d NEW=first NEW=n", BOTH)).code, 0);
  assert.deepEqual(["rc.conf", "s.conf", "local.conf"].map((file) => box.read(file)), [
    'A=old\n  export A = 2   # why\nsource s.conf\nC="c"  # none\nD="d"',
    'B="b 2"\n',
    'NEW="n"\n',
  ]);
});

test("unset removes the assignment in effect, and tells what that uncovers", async (box) => {
  box.write({ "rc.conf": "A=1\nA=2\n# keep\n", "local.conf": 'A="3\n4" # gone\nB=1' });
  const { stdout, stderr } = await box.sh(
    "rc unset A B; rc get A; rc unset --all A; rc get A; echo $?",
    BOTH,
  );
  assert.deepEqual([stdout, box.read("rc.conf"), box.read("local.conf")], [
    "2\n1\n",
    "# keep\n",
    "",
  ]);
  assert.match(stderr, /earlier value, from rc.conf:2/);
});

test("mode, owner, links, encoding and line ends stay", async (box) => {
  const utf16 = (text) =>
    Uint8Array.from(
      [...text].flatMap((char) => [char.charCodeAt(0) >> 8, char.charCodeAt(0) & 255]),
    );
  const latin1 = (text) => Uint8Array.from(text, (char) => char.charCodeAt(0));
  Deno.symlinkSync("real/conf", box.path("rc.conf"));
  for (const [encode, head] of [[utf16, "\ufeff# 世\r\n"], [latin1, "\xef\xbb\xbf# caf\xe9\r\n"]]) {
    box.write({ "real/conf": encode(`${head}A=1\r\nB=2`) });
    Deno.chmodSync(box.path("real/conf"), 0o640);
    if (Deno.uid() === 0) Deno.chownSync(box.path("real/conf"), 1234, 4321);
    const before = Deno.statSync(box.path("rc.conf"));
    await box.ok("set", "A=x\ny", "C=3");
    assert.deepEqual(
      Deno.readFileSync(box.path("real/conf")),
      encode(`${head}A="x\r\ny"\r\nB=2\r\nC="3"\r\n`),
    );
    const after = Deno.statSync(box.path("rc.conf"));
    assert.deepEqual([after.mode, after.uid, after.gid], [before.mode, before.uid, before.gid]);
    assert.equal(Deno.readLinkSync(box.path("rc.conf")), "real/conf");
    assert.equal(await box.ok("get", "A"), "x\ny\n");
  }
});

test("twenty writers at once lose nothing", async (box) => {
  box.write({ "rc.conf": "SHARED=0\n" });
  const numbers = Array.from({ length: 20 }, (_, n) => n + 1);
  await Promise.all(numbers.map((n) => box.ok("set", `V${n}=${n}`, `SHARED=${n}`)));
  const { items } = JSON.parse(await box.ok("debug", "--json"));
  assert.deepEqual(numbers.map((n) => Number(items[`V${n}`])), numbers);
  assert.deepEqual(
    [box.read("rc.conf").split("\n").length, [...Deno.readDirSync(box.dir)].length],
    [22, 1],
  );
});

test("any value comes back from get, and reaches the service, as it was given", async (box) => {
  const values = fc.sample(anyText, 200);
  box.write({ "../bin/nul": '#!/bin/sh\nprintf "%s\\0" "$@"\n' });
  configure(box, { a: stub(`nul first ${values.map((_, n) => `"\${V${n}}"`).join(" ")}`) });
  await box.ok("set", ...values.map((value, n) => `a_V${n}=${value}`));
  assert.deepEqual((await box.ok("invoke", "a")).split("\0").slice(1, -1), values);
  for (const [n, value] of values.slice(0, 12).entries()) {
    assert.equal((await box.sh(`echo; rc get a_V${n}`)).stdout, `\n${value}\n`);
  }
});

test("references are text unless asked for, and get resolves them for the owner", async (box) => {
  configure(box, { web: stub("argv") }, "web_B=own\nB=global");
  await box.ok("set", "--references", "web_A=${B}/${NAME}", "A=${B}/${NAME}");
  assert.equal(
    (await box.sh("rc get web_A; rc get A; rc get --raw web_A")).stdout,
    "own/web\nglobal/${NAME}\n${B}/${NAME}\n",
  );
});

test("set --references keeps what a reference means, and refuses an open one", async (box) => {
  box.write({ "rc.conf": "Y=y\n" });
  await box.ok("set", "--references", 'A=${Z:-"a b"} "q" \\${Y} $$ \\d ${TMPDIR}');
  assert.equal(await box.ok("get", "A"), 'a b "q" ${Y} $ \\d \n');
  assert.match((await box.rc("set", "--references", "A=${Y")).stderr, /never closed/);
});

test("a refused edit changes nothing", async (box) => {
  configure(box, { web: stub("argv") }, "web_ENABLED=NO");
  const before = box.read("rc.conf");
  for (
    const args of [["set", "A=1", "b c=1"], ["set", "A"], ["enable", "web", "nope"], [
      "set",
      "--rc-conf-path",
      "no/where",
      "A=1",
    ]]
  ) {
    assert.notEqual((await box.rc(...args)).code, 0);
  }
  assert.equal(box.read("rc.conf"), before);
  box.write({ "rc.conf": 'A="open\n' });
  assert.match((await box.rc("set", "B=1")).stderr, /rc.conf:1/);
  assert.equal(box.read("rc.conf"), 'A="open\n');
});

test("enable and disable know each kind's switch", async (box) => {
  const script =
    '#!/bin/sh\n. /etc/rc.subr\nname=old\nrcvar=old_enable\nload_rc_config $name\nrun_rc_command "$1"\n';
  box.write({ "rc.conf": "", "rc.d/my-web": stub("argv"), "rc.d/old": script });
  await box.ok("enable", "my-web", "old");
  await box.ok("disable", "my-web");
  assert.equal(box.read("rc.conf"), 'my_web_ENABLED="NO"\nold_enable="YES"\n');
});

test("from an empty folder to a supervised program in two commands", async (box) => {
  const words = ["it's", "${A} $$", "a\nb", "", "|", "\\"];
  await box.ok("init", "my-app", "--", "sh", "-c", 'argv "$@"; exec sleep 1000', "sh", ...words);
  const rc = await box.supervise();
  await rc.sees(/my-app: \[it's\]\[\$\{A\} \$\$\]\[a\n.*my-app: b\]\[\]\[\|\]\[\\\]\n/);
  assert.equal(await box.ok("check", "--strict"), "no problems found\n");
});

test("init refuses a name that would share another's variables", async (box) => {
  await box.ok("init", "my.app", "--", "true");
  assert.match((await box.rc("init", "my-app", "--", "true")).stderr, /my.app already exists/);
});

test("init overwrites nothing", async (box) => {
  await box.ok("init");
  assert.equal(await box.ok("check", "--strict"), "no problems found\n");
  assert.equal(JSON.parse(await box.ok("explain", "--json", "hello")).settings.RC_KILL, "mixed");
  const [conf, hello] = [box.read("rc.conf"), box.read("rc.d/hello")];
  for (
    const args of [[], ["hello", "--", "true"], ["../x", "--", "true"], ["x", "true"], [
      "VALUES",
      "--",
      "true",
    ]]
  ) {
    assert.notEqual((await box.rc("init", ...args)).code, 0);
  }
  await box.ok("init", "second", "--", "true");
  assert.deepEqual([box.read("rc.conf"), box.read("rc.d/hello")], [
    `${conf}second_ENABLED="YES"\n`,
    hello,
  ]);
});
