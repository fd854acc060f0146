import { printable, realPaths } from "../../lib/base/mod.ts";
import type { FilesRead } from "../../lib/supervisor/control/protocol.ts";
import type { Call } from "../table.ts";
import { warn } from "./output.ts";
import { pathsOf } from "./places.ts";

/** Says so if this folder has an rc.conf or rc.d that the supervisor does not read. */
export function warnOfOtherFiles(call: Call, { conf, stubs }: FilesRead): void {
  const { confPath, stubPath } = pathsOf(call);
  const others = [
    ...realPaths(confPath).filter((path) => !conf.includes(path)),
    ...realPaths(stubPath).filter((path) => !stubs.includes(path)),
  ];
  if (others.length === 0) return;
  const read = [...conf, ...stubs].join(" and ") || "files that are gone";
  warn(printable(`the supervisor reads ${read}, not ${others.join(" and ")}`));
  warn(
    "to follow a link that moves, start it with --rc-conf-path and --rc-d-path through that link",
  );
}
