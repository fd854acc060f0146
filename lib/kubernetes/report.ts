import { type Location, RcError } from "../base/mod.ts";
import type { Draft } from "../launch/mod.ts";

/** Where a service's variable is set, or else its stub. */
export function placeOf({ scope, stub }: Draft, variable: string): Location {
  return scope.winner(variable)?.assignment ?? stub.template?.at ?? { file: stub.path, line: 1 };
}

/** Problems of one severity. One that many services share is told once. */
export class Report {
  readonly #entries = new Map<string, { problem: RcError; services: Set<string> }>();

  /** Adds a problem, of a service or of the whole configuration. */
  add(service: string | undefined, message: string, at: Location | undefined, fix?: string): void {
    const key = [at?.file, at?.line, message].join("\0");
    if (!this.#entries.has(key)) {
      this.#entries.set(key, {
        problem: new RcError("failure", message, { at, fix }),
        services: new Set(),
      });
    }
    if (service !== undefined) this.#entries.get(key)!.services.add(service);
  }

  /** Adds what was thrown. */
  include(service: string | undefined, { message, at, fix }: RcError): void {
    this.add(service, message, at, fix);
  }

  /** All of them, by file and line, without the text of that line: it may hold a secret. */
  list(): RcError[] {
    const problems = [...this.#entries.values()].map(
      ({ problem: { message, at, fix }, services }) => {
        const [first, second] = services;
        const others = services.size > 2
          ? `${(services.size - 1).toLocaleString("en-US")} more`
          : second;
        const whose = first === undefined ? "" : `${first}${others ? ` and ${others}` : ""}: `;
        return new RcError("failure", whose + message, {
          at: at && { file: at.file, line: at.line },
          fix,
        });
      },
    );
    const fileOf = ({ at }: RcError) => at?.file ?? "";
    return problems.sort((a, b) =>
      fileOf(a) < fileOf(b) ? -1 : fileOf(a) > fileOf(b) ? 1 : (a.at?.line ?? 0) - (b.at?.line ?? 0)
    );
  }
}
