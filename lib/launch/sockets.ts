import type { Launch } from "./launch.ts";

/** The variable of sd_listen_fds(3) that names the process which the sockets are meant for. */
export const LISTEN_PID = "LISTEN_PID";

/** A launch's environment with the other two. A socket without a name has the service's. */
export function withSocketVariables(
  { name, pool, env, settings: { listen } }: Launch,
): Map<string, string> {
  const names = listen.map((listener) => listener.name ?? (pool ?? name).replaceAll(":", "_"));
  const all = new Map(env).set("LISTEN_FDS", String(listen.length)).set(
    "LISTEN_FDNAMES",
    names.join(":"),
  );
  all.delete(LISTEN_PID);
  return all;
}
