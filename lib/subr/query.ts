/** Asking an rc.d script about itself. `query.sh` is the other end. */

import { digest } from "../base/mod.ts";

/** What one call of `run_rc_command` would act on. */
export interface ScriptFacts {
  name: string;
  rcvar: string | undefined;
  /** True too when there is no rcvar. */
  enabled: boolean;
  /** There is a pidfile, procname or command to follow. */
  hasProcess: boolean;
  hasPidfile: boolean;
  /** It has a `status` method of its own. */
  hasOwnStatus: boolean;
  /** `reload` is among its `extra_commands`. */
  canReload: boolean;
  /** Running now, by the same check as `status`. */
  pids: number[];
  /** The names that it gave to `load_rc_config`. */
  configs: string[];
  /** The rc.conf variables that it reads, sorted. */
  variables: string[];
  /** Changes when the values that decide how it is launched change. */
  fingerprint: string;
}

/** Arguments that make a script print its facts and run no method. */
export const QUERY_ARGS: string[] = ["rc_query"];

/** The records in a query's output: one for each profile. Other output is ignored. */
export function parseQuery(stdout: string): ScriptFacts[] {
  return recordsIn(stdout).map(toFacts);
}

/** A variable as `load_rc_config` leaves it. */
export interface LoadedVariable {
  readonly value: string;
  /** The assignments that took effect, the last one first. `: ${a:=1}` and `eval` leave none. */
  readonly places: readonly { readonly file: string; readonly line: number }[];
}

/** What `load_rc_config` read, and those of some variables that it set. */
export interface LoadedConfig {
  readonly variables: ReadonlyMap<string, LoadedVariable>;
  readonly files: readonly string[];
}

/** The output of `_rc_report_config`, if it came so far. */
export function parseConfig(stdout: string): LoadedConfig | undefined {
  const fields = recordsIn(stdout).at(-1);
  if (!fields) return undefined;
  const variables = (fields.get("name") ?? []).map((name, index): [string, LoadedVariable] => {
    const places = [...fields.get("places")![index].matchAll(/^\d+:(\d+):(.*)$/gm)]
      .map(([, line, file]) => ({ file, line: Number(line) }));
    return [name, { value: fields.get("value")![index], places }];
  });
  return {
    variables: new Map(variables),
    files: fields.get("files")![0].split("\n").filter(Boolean),
  };
}

function recordsIn(stdout: string): Map<string, string[]>[] {
  const words = stdout.split("\0");
  const records: Map<string, string[]>[] = [];
  for (let at = 0; at < words.length; at++) {
    if (words[at] !== "rc-query") continue;
    const fields = new Map<string, string[]>();
    for (at++; at + 1 < words.length && words[at] !== "end"; at += 2) {
      fields.set(words[at], [...fields.get(words[at]) ?? [], words[at + 1]]);
    }
    if (words[at] === "end") records.push(fields);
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
    hasProcess: one("process") !== "",
    hasPidfile: one("pidfile") !== "",
    hasOwnStatus: one("status") !== "",
    canReload: one("commands").split(/\s+/).includes("reload"),
    pids: one("pids").split(" ").filter(Boolean).map(Number),
    configs: all("config"),
    variables: [...new Set(variables)].sort(),
    fingerprint: digest([...all("launch"), ...launching].join("\0")),
  };
}
