import assert from "node:assert/strict";
import { attempt, RcError, toBytes, toText } from "../../lib/base/mod.ts";
import { decodeFile, parseStatements, Scope } from "../../lib/conf/mod.ts";
import { parseRccat, parseRcscript } from "../../lib/stubs/mod.ts";
import { expandWords, quoteValue, quoteWord, Scanner, splitWords } from "../../lib/words/mod.ts";
import { anyText, fc } from "../support/fast_check.ts";

function scopeOf(text, prefixes = ["s"], environment = {}) {
  const problems = [];
  const assignments = new Map();
  for (const statement of parseStatements(decodeFile("rc.conf", toBytes(text)), problems)) {
    statement.previous = assignments.get(statement.name);
    assignments.set(statement.name, statement);
  }
  if (problems.length > 0) throw problems[0];
  return new Scope(
    assignments,
    { name: prefixes[0], prefixes },
    new Map(Object.entries(environment)),
  );
}

const wordsOf = (command, variables = new Map()) =>
  expandWords(new Scanner(command).read("command"), variables);

Deno.test("bytes survive being text", () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => assert.deepEqual(toBytes(toText(bytes)), bytes)),
  );
  assert.equal(toText(Uint8Array.of(0xc3, 0xa9, 0xe9, 0x41)), "é\udce9A");
});

Deno.test("quoting round-trips through rc.conf and through a command", () => {
  fc.assert(fc.property(anyText, (text) => {
    assert.equal(scopeOf(`A=${quoteValue(text)}\nB=1\n`).get("A"), text);
    assert.deepEqual(wordsOf(`${quoteWord(text)} x`), [text, "x"]);
  }));
});

Deno.test("any text put into a value arrives as exactly that argument", () => {
  fc.assert(fc.property(anyText, (text) => {
    const scope = scopeOf(`INNER=${quoteValue(text)}\ns_A="\${INNER}"\n`);
    assert.deepEqual(wordsOf('run "${A}" ${NAME:+"<${A}>"}', scope), ["run", text, `<${text}>`]);
  }));
});

Deno.test("expansion agrees with dash", {
  ignore: !attemptDash() && !Deno.env.get("RC_TEST_NO_SKIP"),
}, () => {
  const name = fc.constantFrom("SET", "SPACED", "EMPTY", "UNSET");
  const operator = fc.constantFrom(":-", ":+", "-", "+");
  const join = (part) => fc.array(part, { maxLength: 3 }).map((parts) => parts.join(""));
  const reference = (word) =>
    fc.oneof(
      name.map((name) => `\${${name}}`),
      fc.tuple(name, operator, word).map((parts) => `\${${parts.join("")}}`),
    );
  const depth = { maxDepth: 3, depthIdentifier: "expansion" };
  const { bare } = fc.letrec((tie) => ({
    quoted: join(
      fc.oneof(
        depth,
        fc.constantFrom("a", " b ", "'", "\\$", '\\"', "\\\\", "\\d"),
        reference(tie("quoted")),
      ),
    ),
    bare: join(fc.oneof(
      depth,
      fc.constantFrom("x", " ", "'s ${SET}'", "''", "\\ ", "\\$", "\\'", "--k=v"),
      tie("quoted").map((text) => `"${text}"`),
      reference(tie("bare")),
    )),
  }));
  const commands = fc.sample(bare, 3000).map((command) => `w ${command} w`);
  const variables = new Map([["SET", "v"], ["SPACED", " p  q\\d "], ["EMPTY", ""]]);
  const script = Deno.makeTempFileSync();
  Deno.writeTextFileSync(
    script,
    commands.map((command) => `printf '[%s]' ${command}; echo\n`).join(""),
  );
  const { stdout } = new Deno.Command("dash", {
    args: ["-f", script],
    env: Object.fromEntries(variables),
  }).outputSync();
  Deno.removeSync(script);
  const expected = toText(stdout).split("\n");
  commands.forEach((command, index) => {
    assert.equal(
      wordsOf(command, variables).map((word) => `[${word}]`).join(""),
      expected[index],
      command,
    );
  });
});

function attemptDash() {
  return new Deno.Command("sh", { args: ["-c", "command -v dash"] }).outputSync().success;
}

Deno.test("the parsers give a result or a located error for any bytes", () => {
  const pieces = fc.oneof(
    anyText.map(toBytes),
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom("\nA=", "\nCOMMAND=", "\nDESCRIBE=", "\nsource ", "${A:-", "${A", "export ")
      .map(toBytes),
  );
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 8 }), (pieces) => {
      const file = decodeFile("f", Uint8Array.from(pieces.flatMap((piece) => [...piece])));
      const problems = [];
      for (const { value = [] } of parseStatements(file, problems)) {
        attempt(() => new Scope(new Map()).expand(value));
      }
      const before = problems.length;
      assert.equal(parseRcscript(file, problems) === undefined, problems.length > before);
      for (const { at } of problems) {
        assert.ok(at.line >= 1 && at.line <= file.text.split("\n").length);
      }
      parseRccat(file, problems);
      for (const problem of problems) {
        assert.ok(problem instanceof RcError && problem.at.file === "f");
      }
    }),
    { numRuns: 5000 },
  );
});

Deno.test("values", () => {
  for (
    const [text, expected] of [
      ["A=", ""],
      ["A= # note", ""],
      ["A=#x", "#x"],
      ["A=\\\n  x", "x"],
      ['A="a   \\  \n\\\n  b"', "a b"],
      ['A="a\\\\\nb"', "a\\\nb"],
      ["# a comment \\\nA=1", "1"],
      ["A=${B:-two words}", "two words"],
      ['A="${B:-"x y"}"', "x y"],
      [`A='\${NAME:+-m "\${NAME} x"}'`, '-m "s x"'],
      ["A='^\\$[0-9]'", "^\\$[0-9]"],
      ['A="$$$${B}"', "$${B}"],
      ["A='${1} ${a.b} ${x + y} $'", "${1} ${a.b} ${x + y} $"],
      ["A=$(hostname -s)", "$(hostname -s)"],
      ["A=`date +%s` # it's `fine`", "`date +%s`"],
      ['größe=1\nA="${größe}"', "1"],
      ['A=g\ns_A="${s_A} s"', "g s"],
      ['A=g\nA="${A}1"\nt_A="${A}t"\ns_A="${A}s"\ns_A="${A}2"', "g1ts2"],
      ['t_A="${A}t"\nA=g\ns_A="<${t_A}>"', "<gt>"],
      ['A="${A}x"', "x"],
      ['E="${E}:x"\nA="${E}"', "env:x"],
    ]
  ) assert.equal(scopeOf(text, ["s", "t"], { E: "env" }).get("A"), expected, text);
});

Deno.test("errors name the line and the cause", () => {
  for (
    const [text, pattern] of [
      ['B="1\n2"\nA=a b', /rc.conf:3: .*more than one word/],
      ['A="open\nB="1" x', /rc.conf:1: .*quote/],
      ["A=x\\", /rc.conf:1: .*backslash/],
      ["A+=x", /no \+= operator/],
      ['\nA="${B"', /rc.conf:2: .*never closed/],
      ['A="${B:-x"\nB=1', /rc.conf:1: .*never closed/],
      ['A="${B}"\nB="${C}"\nC="${B}"', /cycle: B -> C -> B/],
      ['B=\nA="${B:?}"', /rc.conf:2: B is required but empty/],
    ]
  ) assert.match(attempt(() => scopeOf(text).get("A")).summary, pattern);
});

Deno.test("splitting a value groups by quotes and keeps other backslashes", () => {
  assert.deepEqual(splitWords(`a 'b c'"d\\"" ^\\d+ it\\'s ""`, "x"), [
    "a",
    'b cd"',
    "^\\d+",
    "it's",
    "",
  ]);
});
