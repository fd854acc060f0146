// rc's commands work on rc.conf as a script sees it.
import assert from "node:assert/strict";
import { stub, test } from "../support/mod.ts";
import { expect, script } from "./support.ts";

const A = script("a", `rcvar=a_enable; start_cmd='echo "$a_flags"'`);
const gets = async (box) => (await box.ok("service", "a", "onestart")).slice(0, -1);

const PLACES = {
  "rc.conf.d/a": "",
  "rc.conf.d/a/10-local": "",
  "listed.conf": 'rc_conf_files="first.conf"\n',
  "guarded.conf": "[ -r guarded.conf ] && . ./guarded.conf\n",
};
for (const [file, line] of Object.entries(PLACES)) {
  test(`enable, disable, set, get, unset, explain and check reach ${file}`, async (box) => {
    const conf = `a_enable=NO\na_flags=-a\n${line}`;
    box.write({
      "rc.d/a": A,
      "rc.conf": conf,
      "first.conf": 'rc_conf_files="$rc_conf_files listed.conf"\n',
      [file]: 'mkdir -p made\nif true; then\n  a_enable="YES"\nfi\na_flags="$a_flags -b" # more\n',
    });
    assert.deepEqual([await box.ok("get", "a_enable"), await box.ok("get", "a_flags")], [
      "YES\n",
      "-a -b\n",
    ]);
    assert.equal(await box.ok("get", "--raw", "a_flags"), "$a_flags -b\n");
    const explained = JSON.parse(await box.ok("explain", "--json", "a"));
    assert.deepEqual([explained.switch.file, explained.switch.line], [file, 3]);
    const { value, from, shadows } = explained.variables.find(({ name }) => name === "a_flags");
    assert.deepEqual([value, from.file, from.line, shadows[0].file], ["-a -b", file, 5, "rc.conf"]);

    assert.equal(await box.ok("disable", "a"), `${file}: a_enable=NO\n`);
    expect(await box.rc("service", "a", "enabled"), 1);
    await box.ok("enable", "a");
    expect(await box.rc("service", "a", "enabled"), 0);
    await box.ok("set", "a_flags=it's $5 `x`", "a_enable=YSE");
    assert.equal(await gets(box), "it's $5 `x`");
    assert.match(await box.ok("check"), new RegExp(`${file}:3: .*a_enable is "YSE"`));
    expect(await box.rc("unset", "a_flags", "a_enable"), 0, "", /earlier value, from rc.conf:2/);
    assert.deepEqual([box.read(file), box.read("rc.conf")], [
      "mkdir -p made\nif true; then\n  :\nfi\n",
      conf,
    ]);
    assert.equal(await gets(box), "-a");
  });
}

test("a script whose name differs from its file's, or that ends early, has its variables too", async (box) => {
  box.write({
    "rc.d/my-db": script("db", '[ -n "$db_data" ] || err 1 "set db_data"; : $shared'),
    "rc.conf": 'base=/srv\nshared="$base/x"\n: ${db_port:=5}\n',
    "rc.conf.d/db": "db_data=\n",
  });
  await box.ok("set", "db_data=/d");
  assert.equal(box.read("rc.conf.d/db"), 'db_data="/d"\n');
  assert.deepEqual([await box.ok("get", "shared"), await box.ok("get", "db_port")], [
    "/srv/x\n",
    "5\n",
  ]);
});

test("an edit that the script will not see fails, and native settings beside it are warned of", async (box) => {
  box.write({
    "rc.d/a": A,
    "rc.conf": "",
    "rc.conf.d/a": "eval a_enable=YES\na_RC_RESTART=never\n",
  });
  expect(await box.rc("disable", "a"), 1, "", /a_enable was written, but its script gets "YES"/);
  assert.match(await box.ok("check"), /rc.conf.d\/a:2: .*a_RC_RESTART does nothing here/);
});

test("FreeBSD's defaults are overridden, not edited", async (box) => {
  const defaults = 'a_enable="NO"\nif [ -z "$x" ]; then\n\tf() { :; }\nfi\n';
  box.write({ "rc.d/a": A, "etc/defaults/rc.conf": defaults, "rc.conf": "" });
  box.env.RC_CONF_PATH = "etc/defaults/rc.conf:rc.conf";
  await box.ok("enable", "a");
  assert.deepEqual([box.read("etc/defaults/rc.conf"), box.read("rc.conf")], [
    defaults,
    'a_enable="YES"\n',
  ]);
  await box.supervise();
  await box.reaches("a", "done");
});

test("+= and -= change words, and keep references where they can", async (box) => {
  box.write({ "rc.d/a": A, "rc.d/web": stub("argv ${FLAGS}") });
  for (
    const [before, changes, after, value] of [
      ['a_flags="-h $(echo a b) -x"', ["a_flags-=-x"], 'a_flags="-h $(echo a b)"', "-h a b"],
      ["", ["a_flags+=-x"], 'a_flags="-x"', "-x"],
      ['a_flags="-x -y"', ["a_flags+=-y -z -z"], 'a_flags="-x -y -z"', "-x -y -z"],
      ['a_flags="-x -y -yy -y"', ["a_flags-=-y"], 'a_flags="-x -yy"', "-x -yy"],
      ["a_flags=-x", ["a_flags+=*", "a_flags-=-x", "a_flags+=$a"], 'a_flags="* \\$a"', "* $a"],
      ["a_flags=a,b", ["a_flags+=,c,a", "a_flags-=,b"], "a_flags=a,c", "a,c"],
      ["a_flags=-x", ["a_flags-=-q"], "a_flags=-x", "-x"],
      [
        'b=-x\na_flags="$b -y"',
        ["a_flags+=-z -x", "a_flags-=-y"],
        'b=-x\na_flags="$b -z"',
        "-x -z",
      ],
      ['b=-x\na_flags="$b -y"', ["a_flags-=-x"], 'b=-x\na_flags="-y"', "-y"],
    ]
  ) {
    box.write({ "rc.conf": before && `${before}\n` });
    await box.ok("set", ...changes);
    assert.deepEqual([box.read("rc.conf"), await gets(box)], [`${after}\n`, value]);
  }
  box.write({ "rc.conf": 'web_ENABLED=YES\nFLAGS="-v ${NAME}"\n' });
  await box.ok("set", "web_FLAGS+=--fast -v");
  assert.match(box.read("rc.conf"), /^web_FLAGS="\${web_FLAGS} --fast"$/m);
  assert.equal(await box.ok("invoke", "web"), "[-v][web][--fast]\n");
});

test("concurrent additions are all kept", async (box) => {
  box.write({ "rc.d/a": A, "rc.conf": "" });
  await Promise.all(["1", "2", "3", "4"].map((word) => box.ok("set", `a_flags+=${word}`)));
  assert.deepEqual((await gets(box)).split(" ").sort(), ["1", "2", "3", "4"]);
});

test("assignments joined by a bare ; are edited one by one", async (box) => {
  box.write({ "rc.d/a": A, "rc.conf": 'a_enable="YES";a_flags="-x"\n' });
  await box.ok("disable", "a");
  await box.ok("set", "a_flags+=-y");
  assert.equal(box.read("rc.conf"), 'a_enable="NO";a_flags="-x -y"\n');
  await box.ok("unset", "a_enable");
  assert.equal(await box.ok("get", "a_flags"), "-x -y\n");
});

test("check finds typos in rc.conf.d and inside blocks, and blames the right file", async (box) => {
  box.write({
    "rc.d/a": A,
    "rc.conf": "if true; then\n  web_PORT 80\nfi\nuse port 80 && echo\n",
    "rc.conf.d/a": "mkdir -p x; checkyesno a_enable\na_flags=-x -y\na_enable YES\n",
  });
  const found = (await box.ok("check")).matchAll(/^(\S+): warning: sh runs (\S+)/gm);
  assert.deepEqual([...found].map(([, place, word]) => `${place} ${word}`), [
    "rc.conf:2 web_PORT",
    "rc.conf:4 use",
    "rc.conf.d/a:2 -y",
    "rc.conf.d/a:3 a_enable",
  ]);
  box.write({ "rc.conf": "", "rc.conf.d/a": 'x=1\na_enable="YES\n' });
  expect(await box.rc("check"), 1, /rc.conf.d\/a:2: error: .*quote/);
});

test("a script that ends early when its profiles are off is disabled, and can be enabled", async (box) => {
  const profiles = `rcvar=a_enable start_cmd=:
    if [ -z "$2" ]; then for p in x y; do [ "$a_enable" != YES ] || $0 $1 $p; done; exit 0; fi`;
  box.write({ "rc.d/a": script("a", profiles), "rc.conf": "a_enable=NO\n" });
  assert.match(await box.ok("check"), /no problems/);
  await box.supervise();
  await box.reaches("a", "disabled");
  await box.ok("enable", "--now", "a");
  await box.reaches("a", "done");
});
