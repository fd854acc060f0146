import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/mod.ts";

const read = (path) => Deno.readTextFileSync(join(ROOT, path));
const FLOW = read("docs/architecture.md").match(/(?<=^\| `)(lib\/\w+|cmd)(?=`)/gm);
const layerOf = (path) => FLOW.findIndex((folder) => path.startsWith(`${folder}/`));
const SOURCES = ["lib", "cmd"].flatMap((top) =>
  readdirSync(join(ROOT, top), { recursive: true }).map((file) => join(top, file))
)
  .filter((path) => path.endsWith(".ts") && !/^lib\/\w+\.ts$/.test(path));
const specifiersIn = (path) =>
  [...read(path).matchAll(/(?:\bfrom |\bimport\()"([^"]+)"/g)].map(([, specifier]) => specifier)
    .filter((specifier) => !specifier.endsWith("/lazy.ts"));

Deno.test("imports follow the one-way flow, and nothing comes from outside", () => {
  assert.ok(SOURCES.length > 50);
  for (const path of SOURCES) {
    assert.ok(layerOf(path) >= 0, `${path} is in no documented folder`);
    for (const specifier of specifiersIn(path)) {
      const layer = specifier.startsWith(".") ? layerOf(join(dirname(path), specifier)) : -1;
      assert.ok(layer >= 0 && layer <= layerOf(path), `${path} imports ${specifier}`);
    }
  }
});

Deno.test("only lib/os calls libc", () => {
  const callers = SOURCES.filter((path) =>
    /\blibc\(|Deno\.dlopen|Deno\.UnsafePointer/.test(read(path))
  );
  assert.deepEqual(callers.filter((path) => !path.startsWith("lib/os/")), []);
});

Deno.test("no modules import one another in a circle, not even for types", () => {
  const cleared = new Set();
  const visit = (path, trail) => {
    assert.ok(!trail.includes(path), [...trail, path].join(" -> "));
    if (cleared.has(path) || !path.endsWith(".ts")) return;
    for (const next of specifiersIn(path)) visit(join(dirname(path), next), [...trail, path]);
    cleared.add(path);
  };
  for (const path of SOURCES) visit(path, []);
});

Deno.test("each lazy module has the type of its own path", () => {
  const entries = [...read("lib/lazy.ts").matchAll(/"(.+)": typeof import\("(.+)"\)/g)];
  assert.ok(entries.length > 0);
  for (const [, path, typed] of entries) assert.equal(path, typed);
});

Deno.test("each folder's mod.ts opens with its job", () => {
  for (const folder of new Set(SOURCES.filter((path) => path.startsWith("lib/")).map(dirname))) {
    assert.match(read(`${folder}/mod.ts`), /^\/\*\*[\s*]+[A-Z]\w+s,? [^]*?\.\s/, folder);
  }
});
