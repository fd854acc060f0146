// rc.conf files that hold sh beyond single assignments.
import assert from "node:assert/strict";
import { stub, test } from "../support/mod.ts";
import { configure } from "../support/services.ts";

const SHELL = `a=1 b="2 3"
c=4; d=5 ; # two
export e=6 f=7
: \${g:=8}
[ -r missing ] && . missing
if [ -z "\${done}" ]; then
	h=$(touch ran; echo "x y")
	load() {
		local i
		for i in $files; do
			case $i in
			*:$i:*) ;;
			*) . $i ;;
			esac
		done
	}
	cat >/dev/null <<-END
	it's fi
	END
else
	# nothing
fi
unset i; grep -qs x f | cat && i=1
j=9; . more
`;

test("plain assignments are read, other sh is skipped, and nothing runs", async (box) => {
  box.write({ more: "k=10\n" });
  configure(box, { web: stub('argv "${a}" "${b}" ${c}${d}${e}${f} "${g}${h}" ${j}${k}') }, SHELL);
  assert.equal(await box.ok("invoke", "web"), "[1][2 3][4567][][910]\n");
  assert.match(await box.ok("check"), /no problems/);
  await (await box.supervise()).sees(/web: \[1\]/);
  assert.throws(() => Deno.statSync(box.path("ran")));
});

test("sh that could hide a native variable is warned of, with its line", async (box) => {
  box.write({ local: "web_PORT=1\n" });
  for (
    const line of [
      ": ${web_PORT:=80}",
      "if true; then\n  web_PORT=80\nfi",
      "[ -r local ] && . ./local",
      "unset web_PORT",
      "true && web_port=80",
    ]
  ) {
    box.write({ "rc.conf": `web_ENABLED=YES\n${line}\n`, "rc.d/web": stub("sleep 1000") });
    const { code, stdout } = await box.rc("check", "--json");
    assert.equal(code, 0, stdout);
    assert.match(stdout, /"line": ?2,[^]*native services do not see web_PORT/i, line);
  }
  box.write({ "rc.conf": "x=1\n[ -d / ] && web_ENABLED=YES\n" });
  await (await box.supervise()).sees(/rc.conf:2: .*do not see web_ENABLED/);
});

test("a typo that happens to be sh is still an error", async (box) => {
  for (
    const line of [
      "a=1 2",
      "web_FLAGS=-a -b",
      "web_FLAGS=--define x=1",
      "web_PORT 80",
      "PORT: 80",
      "set PORT=80",
      "export PORT 80",
      "cmd=make && make install",
      "cmd=cat x | sort",
      "web_RC_ENV=A=1 B=2",
      "a=1 b=“2”",
      "(see below)",
      "[ section ]",
      "source my file",
      "if [ -r f ]; then a=1",
      "for example this",
      "fi",
    ]
  ) {
    box.write({ "rc.conf": `x=1\n${line}\n` });
    const { code, stderr } = await box.rc("get", "x");
    assert.notEqual(code, 0, line);
    assert.match(stderr, /^rc: rc.conf:2: [^]*fix: /, line);
  }
});

test("set and unset change one assignment of a line, and leave valid sh", async (box) => {
  box.write({ "rc.conf": "a=1 b=2 # both\r\nc=3; d=4\r\nexport e=5 f=6\r\n" });
  await box.ok("set", "b=x y", "c=7");
  await box.ok("unset", "a", "d", "e");
  assert.equal(box.read("rc.conf"), 'b="x y" # both\r\nc=7; :\r\nexport e f=6\r\n');
  assert.deepEqual([await box.ok("get", "b"), await box.ok("get", "c")], ["x y\n", "7\n"]);
});
