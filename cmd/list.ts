import { Resolver, SETTINGS } from "../lib/launch/mod.ts";
import { readStub, StubFolders } from "../lib/stubs/mod.ts";
import { prefixOf } from "../lib/words/mod.ts";
import { print, printJson, printLines } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import { rustDebug } from "./support/rust_debug.ts";
import type { Call } from "./table.ts";

const DUPLICATE = "duplicate service definition";

/** `rc list`. */
export function run(call: Call): number {
  const defaults = pathsOf(call);
  const paths = call.operands.length > 0 ? call.operands : [defaults.stubPath];
  const json = call.flags.has("json");
  if (call.flags.has("services") || call.flags.has("variables")) {
    const resolver = Resolver.load({ ...defaults, stubPath: paths.join(":") }, "supervised");
    const services = [...new Set([...resolver.names(), ...resolver.pools.keys()])].sort();
    (json ? printJson : printLines)(call.flags.has("services") ? services : variablesOf(resolver));
    return 0;
  }
  const listed = paths.map((path) => new StubFolders(path));
  if (json) printJson(listed.flatMap(asJson));
  else print(listed.map(asText).join("\n"));
  return 0;
}

function variablesOf(resolver: Resolver): string[] {
  const settings = Object.values(SETTINGS).map(({ variable }) => variable);
  const services = new Set(
    resolver.names().map((name) => resolver.conf.instances.get(name)?.base ?? name),
  );
  const perService = [...services].flatMap((name) =>
    ["ENABLED", ...resolver.findStub(name)?.template?.variables ?? [], ...settings].map((
      variable,
    ) => `${prefixOf(name)}_${variable}`)
  );
  return [...new Set([...resolver.conf.layers.assignments.keys(), ...settings, ...perService])]
    .sort();
}

function asText(folders: StubFolders): string {
  const lines = folders.names().map((name) => {
    const [{ path }, another] = folders.stubs(name);
    return another ? `${name} encountered error: ${DUPLICATE}\n` : `${name}\t${rustDebug(path)}\n`;
  });
  return `PATH=${folders.path}\n${lines.join("")}`;
}

function asJson(folders: StubFolders): unknown[] {
  return folders.names().map((name) => {
    const files = folders.stubs(name);
    const { path, kind, template } = readStub(files[0]);
    const error = files.length > 1
      ? `${DUPLICATE}: ${files.map(({ path }) => path).join(", ")}`
      : null;
    return { name, path, kind, describe: template?.describe ?? null, error };
  });
}
