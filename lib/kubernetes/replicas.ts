import { asRcError } from "../base/mod.ts";
import { referencesBehind } from "../launch/mod.ts";
import type { Source } from "./pod.ts";
import { Report } from "./report.ts";
import { manifestsOf } from "./workload.ts";

/** Services that one workload runs. */
export interface Workload {
  /** The service, or the pool, that it is named after. */
  readonly service: string;
  readonly sources: readonly Source[];
  /** Their number, if they are instances that are alike. */
  readonly replicas?: number;
}

/**
 * The workloads of one service, or of the instances of one. Those that are like the ones without a
 * value of their own keep the pool's name, so a value for one instance leaves the others running.
 */
export async function groupInstances(
  sources: readonly Source[],
  hasOwnValues: (name: string) => boolean,
): Promise<Workload[]> {
  const pool = sources[0]?.draft.launch.pool;
  const alike = new Map<string, Source[]>();
  for (
    const source of pool === undefined ? [] : sources.filter((source) => !knowsItsNumber(source))
  ) {
    const manifests = await manifestsOf({ ...source, remarks: new Report() }, {
      name: "",
      replicas: 1,
    })
      .catch(asRcError);
    const key = JSON.stringify(manifests);
    if (!alike.get(key)?.push(source)) alike.set(key, [source]);
  }
  const plain = [...alike.values()].filter((group) =>
    alike.size === 1 || group.some(({ draft }) => !hasOwnValues(draft.launch.name))
  );
  // There are several such groups if a value has ${NAME} in it.
  const replicas = new Set(plain.length === 1 ? plain[0] : []);
  return [
    ...replicas.size > 0 ? [{ service: pool!, sources: plain[0], replicas: replicas.size }] : [],
    ...sources.filter((source) => !replicas.has(source))
      .map((source) => ({ service: source.draft.launch.name, sources: [source] })),
  ];
}

/** Its command may hand `$INSTANCE` to a shell, where no comparison would see it. */
function knowsItsNumber({ draft: { launch, scope, stub } }: Source): boolean {
  const { variables, source } = stub.template!;
  const texts = [source, ...launch.argv, ...launch.env.values()];
  return launch.settings.increment.length > 0 ||
    texts.some((text) => /\$\{?INSTANCE\b/.test(text)) ||
    [...variables, "RC_ENV"].some((variable) =>
      referencesBehind(scope, variable).some(({ name }) => name === "INSTANCE")
    );
}
