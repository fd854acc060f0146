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
 * The workloads of one service, or of the instances of one. The largest set of instances that are
 * alike keeps the pool's name, so a value for one of them leaves the others running.
 */
export async function groupInstances(sources: readonly Source[]): Promise<Workload[]> {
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
  const [largest = []] = [...alike.values()].sort((a, b) => b.length - a.length);
  const replicas = new Set(largest.length > 1 || sources.length === 1 ? largest : []);
  return [
    ...replicas.size > 0 ? [{ service: pool!, sources: largest, replicas: replicas.size }] : [],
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
