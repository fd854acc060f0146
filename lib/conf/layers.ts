import {
  attempt,
  folderOf,
  LIMITS,
  type Location,
  RcError,
  statIfAny,
  within,
} from "../base/mod.ts";
import { readTextFile, type TextFile } from "./files.ts";
import { Scope } from "./scope.ts";
import { parseStatements } from "./statements.ts";
import type { Assignment, ShellCode, Source } from "./syntax.ts";

/** A file of the path, or a sourced one. */
export interface Layer {
  readonly path: string;
  /** Absent if the file had been read before. */
  readonly file?: TextFile;
  readonly sources: { statement: Source; layer: Layer }[];
}

/** The files of an rc.conf path, read in order. */
export interface Layers {
  readonly path: string;
  /** One entry for each part of the path; a missing file has none. */
  readonly layers: (Layer | undefined)[];
  /** Every file that was read, by the path that its assignments carry. */
  readonly files: Map<string, TextFile>;
  /** The assignment in effect for each name. */
  readonly assignments: Map<string, Assignment>;
  /** What was left to rc.subr scripts. */
  readonly shellCode: ShellCode[];
  readonly problems: RcError[];
  /** The assignments as they were written, where the files themselves are no longer at hand. */
  readonly saved?: readonly { name: string; written: string; file: string; line: number }[];
}

/** Reads a colon-separated path and all that it sources, collecting every problem. */
export function readLayers(path: string): Layers {
  const result: Layers = {
    path,
    layers: [],
    files: new Map(),
    assignments: new Map(),
    shellCode: [],
    problems: [],
  };
  const { files, assignments, problems } = result;
  const seen = new Set<string>();

  function read(path: string, depth: number, from?: Location): Layer {
    const info = statIfAny(path);
    const identity = info ? Deno.realPathSync(path) : path;
    if (seen.has(identity)) return { path, sources: [] };
    seen.add(identity);
    const file = attempt(() => readTextFile(path, info));
    if (file instanceof RcError) {
      problems.push(file.as("bad-conf", from));
      return { path, sources: [] };
    }
    files.set(path, file);
    const layer: Layer = { path, file, sources: [] };
    for (const statement of parseStatements(file, problems)) {
      if (statement.kind === "assignment") {
        statement.previous = assignments.get(statement.name);
        assignments.set(statement.name, statement);
        continue;
      }
      if (statement.kind === "shell") {
        result.shellCode.push(statement);
        continue;
      }
      const target = attempt(() => locate(statement, assignments, depth));
      if (target instanceof RcError) problems.push(target.as("bad-conf", statement));
      else layer.sources.push({ statement, layer: read(target, depth + 1, statement) });
    }
    return layer;
  }

  for (const part of path.split(":")) {
    result.layers.push(isMissing(part) ? undefined : read(part, 0));
  }
  return result;
}

/** Says so if no file of the path exists, which otherwise looks like an empty configuration. */
export function missingFiles({ path, layers }: Layers): RcError | undefined {
  if (layers.some(Boolean)) return undefined;
  return new RcError("bad-conf", `no file of the rc.conf path ${JSON.stringify(path)} exists`, {
    fix: "set --rc-conf-path or RC_CONF_PATH, or make one with rc init",
  });
}

/** The first of `candidates` that exists. */
export function firstExisting(candidates: string[], what: string): string {
  const found = candidates.find((path) => !isMissing(path));
  if (found !== undefined) return found;
  throw new RcError(
    "bad-conf",
    `cannot find ${what}: no file ${[...new Set(candidates)].join(" or ")}`,
    {
      fix: "create the file or correct its name",
    },
  );
}

function locate(source: Source, assignments: Map<string, Assignment>, depth: number): string {
  if (depth >= LIMITS.sourceDepth) {
    throw new RcError(
      "bad-conf",
      `source goes over the limit of ${LIMITS.sourceDepth} files deep`,
      {
        fix: "source the files one after another instead",
      },
    );
  }
  const name = new Scope(assignments).expand(source.value);
  return firstExisting(
    [within(folderOf(source.file), name), within(".", name)],
    "the file to source",
  );
}

/** Only absence counts: skipping a file that we may not see would silently drop its settings. */
function isMissing(path: string): boolean {
  try {
    Deno.statSync(path);
    return false;
  } catch (error) {
    return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
  }
}
