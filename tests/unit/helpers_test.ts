import assert from "node:assert/strict";
import { nearest, toBytes, toText } from "../../lib/base/mod.ts";
import { FORMS } from "../../lib/launch/mod.ts";
import { globMatcher } from "../../lib/words/mod.ts";
import { prefixed } from "../../lib/supervisor/logs/format.ts";
import { Tail } from "../../lib/supervisor/logs/tail.ts";
import { TimerHeap } from "../../lib/supervisor/timers.ts";
import { fc } from "../support/fast_check.ts";

Deno.test("the timer heap gives what was not removed, in order", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(50), fc.boolean()), { size: "medium" }), (entries) => {
      const heap = new TimerHeap();
      const timers = entries.map(([due]) => heap.add(due, () => {}));
      timers.forEach((timer, index) => entries[index][1] && heap.remove(timer));
      const order = [];
      for (let timer; (timer = heap.first); heap.remove(timer)) order.push(timer.due);
      assert.deepEqual(
        order,
        entries.filter(([, removed]) => !removed).map(([due]) => due).sort((a, b) => a - b),
      );
    }),
  );
});

Deno.test("a tail keeps the newest whole lines, within its size", () => {
  fc.assert(
    fc.property(
      fc.array(fc.array(fc.nat(30_000), { minLength: 1, maxLength: 6 }), { minLength: 1 }),
      (batches) => {
        const tail = new Tail();
        let all = "\n";
        for (const batch of batches) {
          const text = batch.map((length) => `${length}${"x".repeat(length)}\n`).join("");
          tail.add(toBytes(text));
          all += text;
        }
        assert.ok(tail.lines.length > 0 && tail.lines.length <= 96 * 1024);
        assert.ok(all.endsWith(`\n${toText(tail.lines)}`));
      },
    ),
    { numRuns: 100 },
  );
});

Deno.test("prefixing keeps every byte of every line", () => {
  const line = fc.array(fc.constantFrom(0, 9, 11, 0x8a, 0xff, 65)).map((bytes) =>
    toText(Uint8Array.from(bytes))
  );
  const check = (name, lines) => {
    const result = prefixed("T", name, toBytes(lines.map((line) => `${line}\n`).join("")));
    assert.ok(toText(result) === lines.map((line) => `T ${name}: ${line}\n`).join(""));
  };
  fc.assert(fc.property(fc.stringMatching(/^\w+$/), fc.array(line, { minLength: 1 }), check));
  check("n".repeat(250), Array(60_000).fill(""));
});

Deno.test("globs", () => {
  const names = ["web", "web1", "web22", "db.1", "a".repeat(60)];
  const matching = (pattern) => names.filter(globMatcher(pattern));
  assert.deepEqual(matching("web*"), ["web", "web1", "web22"]);
  assert.deepEqual(matching("web?"), ["web1"]);
  assert.deepEqual(matching("*[0-1]"), ["web1", "db.1"]);
  assert.deepEqual(matching("web[!1]*"), ["web22"]);
  assert.deepEqual(matching(`${"*a".repeat(30)}*b`), []);
});

Deno.test("the forms of settings", () => {
  const parseAll = (form, texts) => texts.map((text) => form.parse(text));
  assert.deepEqual(parseAll(FORMS.duration(0), ["500ms", "10s", "2m", "1.5h", "7", "0"]), [
    500,
    1e4,
    12e4,
    54e5,
    7e3,
    0,
  ]);
  assert.deepEqual(parseAll(FORMS.duration(1), ["0", "-1s", "1x", "s"]), Array(4).fill(undefined));
  assert.deepEqual(parseAll(FORMS.size, ["10M", "1k", "12", "2GiB", "M"]), [
    10 * 2 ** 20,
    1024,
    12,
    2 ** 31,
    undefined,
  ]);
  assert.deepEqual(parseAll(FORMS.signal, ["term", "SIGQUIT", "9", "RTMIN+1", "0", "X"]), [
    15,
    3,
    9,
    35,
    undefined,
    undefined,
  ]);
  assert.deepEqual(FORMS.limits.parse("nofile=1:2 core=unlimited"), [
    { resource: "nofile", soft: 1, hard: 2 },
    { resource: "core", soft: -1, hard: -1 },
  ]);
  assert.deepEqual(
    parseAll(FORMS.limits, ["nofile=2:1", "files=1", "nofile"]),
    Array(3).fill(undefined),
  );
  assert.deepEqual(FORMS.probe.parse("http://[::1]?a=b"), {
    kind: "http",
    host: "::1",
    port: 80,
    path: "/?a=b",
    text: "http://[::1]?a=b",
  });
  assert.deepEqual(
    parseAll(FORMS.probe, ["tcp:host", "tcp:h:70000", "http://h/a b", "exec:", "notify"]),
    Array(5).fill(undefined),
  );
});

Deno.test("suggestions are close or absent", () => {
  assert.equal(nearest("PROT", ["HOST", "PORT"]), "PORT");
  assert.equal(nearest("enable", ["ENABLED"]), "ENABLED");
  assert.equal(nearest("db", ["do", "web"]), undefined);
});
