import { preparesItself } from "../launch/mod.ts";
import { disabledSpec, linkServices } from "../supervisor/machine/mod.ts";
import type { Findings } from "./findings.ts";
import { firstLineOf } from "./places.ts";
import type { Checked } from "./services.ts";

/**
 * Finds the cycles, and the unknown or disabled requirements, that would hold services back.
 * A missing user or file is only a warning where a service that comes earlier could make it.
 */
export function checkOrder(services: readonly Checked[], findings: Findings): void {
  const nodes = services.map(({ name, position, launch }) => {
    const { settings, headers } = launch ?? disabledSpec(name);
    return { name, pool: launch?.pool, position, settings, headers };
  });
  const { needs, obstacles } = linkServices(nodes);
  for (const { name, scope, stub, launch, lacking = [] } of services) {
    for (const problem of lacking) {
      const ofFile = problem.kind !== "unknown-user" && problem.kind !== "unknown-group";
      if (ofFile && launch && preparesItself(launch.settings)) {
        findings.warn(
          problem.message,
          problem.at,
          `${problem.fix}, unless RC_PREPARE sees to that`,
        );
      } else if (!needs.get(name)?.size) findings.include(problem);
      else {findings.warn(
          problem.message,
          problem.at,
          `${problem.fix}, unless a requirement sees to that`,
        );}
    }
    const obstacle = obstacles.get(name);
    if (!obstacle) continue;
    const at = scope?.winner("RC_REQUIRE")?.assignment ??
      (stub && firstLineOf(stub, /(REQUIRE|BEFORE)S?:/));
    findings.error(`${name} cannot start: ${obstacle.cause}`, at, obstacle.fix);
  }
}
