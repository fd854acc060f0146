/** Asking an rc.d script about itself. `query.sh` is the other end. */

import { digest } from "../base/mod.ts";

/** What one call of `run_rc_command` would act on. */
export interface ScriptFacts {
  name: string;
  rcvar: string | undefined;
  /** True too when there is no rcvar. */
  enabled: boolean;
  description: string;
  /** There is a pidfile, procname or command to follow. */
  hasProcess: boolean;
  hasPidfile: boolean;
  /** `reload` is among its `extra_commands`. */
  canReload: boolean;
  /** Running now, by the same check as `status`. */
  pids: number[];
  /** The rc.conf variables that it reads, sorted. */
  variables: string[];
  /** Changes when the values that decide how it is launched change. */
  fingerprint: string;
}

/** Arguments that make a script print its facts and run no method. */
export const QUERY_ARGS: string[] = ["rc_query"];

/** The records in a query's output: one for each profile. Other output is ignored. */
export function parseQuery(stdout: string): ScriptFacts[] {
  const words = stdout.split("\0");
  const records: ScriptFacts[] = [];
  for (let at = 0; at < words.length; at++) {
    if (words[at] !== "rc-query") continue;
    const fields = new Map<string, string[]>();
    for (at++; at + 1 < words.length && words[at] !== "end"; at += 2) {
      fields.set(words[at], [...fields.get(words[at]) ?? [], words[at + 1]]);
    }
    if (words[at] === "end") records.push(toFacts(fields));
  }
  return records;
}

function toFacts(fields: Map<string, string[]>): ScriptFacts {
  const all = (key: string) => fields.get(key) ?? [];
  const one = (key: string) => all(key)[0] ?? "";
  const rcvar = one("rcvar") || undefined;
  const settings = [...new Set(all("variable"))].sort();
  const nameOf = (setting: string) => setting.slice(0, setting.indexOf("="));
  // A switch decides whether something is launched, not how; and empty is the same as unset.
  const launching = settings.filter((setting) =>
    nameOf(setting) !== rcvar && setting !== `${nameOf(setting)}=`
  );
  const variables = [...rcvar ? [rcvar] : [], ...settings.map(nameOf), ...all("requires")];
  return {
    name: one("name"),
    rcvar,
    enabled: fields.has("enabled"),
    description: one("description"),
    hasProcess: one("process") !== "",
    hasPidfile: one("pidfile") !== "",
    canReload: one("commands").split(/\s+/).includes("reload"),
    pids: one("pids").split(" ").filter(Boolean).map(Number),
    variables: [...new Set(variables)].sort(),
    fingerprint: digest([...all("launch"), ...launching].join("\0")),
  };
}
