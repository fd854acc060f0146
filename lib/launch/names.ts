import type { Configuration } from "../conf/mod.ts";
import type { StubFolders } from "../stubs/mod.ts";

/** What services are made from. */
export interface Sources {
  readonly conf: Configuration;
  readonly folders: StubFolders;
}

/** The stubs and aliases, sorted. */
export function namesIn({ conf, folders }: Sources): string[] {
  const names = new Set([...folders.names(), ...conf.aliases.keys()]);
  return [...names].filter((name) => !conf.autogen.templates.has(name)).sort();
}
