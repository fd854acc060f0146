import { chainOf } from "../conf/mod.ts";
import { prefixOf, referencesIn } from "../words/mod.ts";
import type { Resolver } from "./resolver.ts";

/**
 * The names that rc.conf switches on although no service has that prefix. `web_TLS_ENABLED` is not
 * among them if anything reads it as a plain variable.
 */
export function enabledWithoutService(resolver: Resolver, names: readonly string[]): string[] {
  const { conf, folders } = resolver;
  const known = new Set(
    [...names, ...conf.autogen.templates, ...resolver.pools.keys()].map(prefixOf),
  );
  const suspects: string[] = [];
  for (const variable of conf.layers.assignments.keys()) {
    const prefix = variable.endsWith("_ENABLED") && variable.slice(0, -"_ENABLED".length);
    if (!prefix || known.has(prefix)) continue;
    // An instance's switch may stay while its pool is smaller.
    const spare = [...resolver.pools.keys()].some((pool) =>
      prefix.replace(/_\d+$/, "") === prefixOf(pool)
    );
    if (!spare && resolver.switchOf(prefix)?.position !== "NO") {
      suspects.push(prefix);
    }
  }
  if (suspects.length === 0) return [];
  const read = variablesRead(resolver, names);
  // A stub that only lacks its execute bit keeps its own spelling, for a clearer error.
  const spelling = new Map(folders.fileNames().map((name) => [prefixOf(name), name]));
  return suspects
    .filter((prefix) =>
      !tailsOf(`${prefix}_ENABLED`).some((tail) => tail !== "ENABLED" && read.has(tail))
    )
    .map((prefix) => spelling.get(prefix) ?? prefix);
}

/** `a_b_C`, `b_C` and `C`: the names under which some service may see `a_b_C`. */
export function tailsOf(variable: string): string[] {
  return [
    variable,
    ...[...variable.matchAll(/_(?=.)/g)].map(({ index }) => variable.slice(index + 1)),
  ];
}

/** Every name that a value or a stub refers to. Of a program's text, every word counts. */
export function variablesRead(resolver: Resolver, names: readonly string[]): Set<string> {
  const read = new Set<string>();
  for (const last of resolver.conf.layers.assignments.values()) {
    for (const at of chainOf(last)) {
      for (const { name } of referencesIn(at.value)) if (name !== at.name) read.add(name);
    }
  }
  for (const stub of new Set(names.map((name) => resolver.findStub(name)))) {
    if (!stub) continue;
    for (const name of stub.template?.variables ?? []) read.add(name);
    // A command may hand a variable to a shell, as in sh -c 'echo $A'.
    const pattern = stub.template ? /(?<=\$\{?)\w+/g : /[A-Za-z]\w*/g;
    for (const word of (stub.template?.source ?? stub.file.text).match(pattern) ?? []) {
      read.add(word);
    }
  }
  return read;
}
