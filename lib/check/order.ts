import { disabledSpec, linkServices } from "../supervisor/machine/mod.ts";
import type { Findings } from "./findings.ts";
import { firstLineOf } from "./places.ts";
import type { Checked } from "./services.ts";

/** Finds the cycles, and the unknown or disabled requirements, that would hold services back. */
export function checkOrder(services: readonly Checked[], findings: Findings): void {
  const nodes = services.map(({ name, position, launch }) => {
    const { settings, headers } = launch ?? disabledSpec(name);
    return { name, position, settings, headers };
  });
  const { obstacles } = linkServices(nodes);
  for (const { name, scope, stub } of services) {
    const obstacle = obstacles.get(name);
    if (!obstacle) continue;
    const at = scope?.winner("RC_REQUIRE")?.assignment ??
      (stub && firstLineOf(stub, /(REQUIRE|BEFORE)S?:/));
    findings.error(`${name} cannot start: ${obstacle.cause}`, at, obstacle.fix);
  }
}
