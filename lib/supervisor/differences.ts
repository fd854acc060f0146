import { type Launch, SETTING_KEYS, SETTINGS } from "../launch/mod.ts";

/** What differs between two launches: what needs a restart, and what does not. Values are left out. */
export function differences(old: Launch, next: Launch): { restarts: string[]; live: string[] } {
  const restarts: string[] = [], live: string[] = [];
  const differ = (a: unknown, b: unknown) => a !== b && meaningOf(a) !== meaningOf(b);
  if (differ(old.argv, next.argv)) restarts.push("command");
  if (old.revision !== next.revision) {
    restarts.push(next.script ? "script or its variables" : "stub");
  }
  const variables = [...next.env.keys()].filter((name) => old.env.get(name) !== next.env.get(name));
  for (const name of old.env.keys()) if (!next.env.has(name)) variables.push(name);
  if (variables.length > 0) restarts.push(`environment (${variables.sort().join(", ")})`);
  if (differ(old.credentials, next.credentials)) restarts.push("user or groups");
  for (const key of old.settings === next.settings ? [] : SETTING_KEYS) {
    if (differ(old.settings[key], next.settings[key])) {
      (SETTINGS[key].restarts ? restarts : live).push(SETTINGS[key].variable);
    }
  }
  if (differ(old.headers, next.headers)) live.push("order");
  return { restarts, live };
}

/** A value without the way it was written. */
function meaningOf(value: unknown): string {
  return JSON.stringify(
    value,
    (key, part) => key === "text" || key === "expansions" ? undefined : part,
  );
}
