import { attempt, type ErrorKind, RcError } from "../base/mod.ts";
import {
  Configuration,
  hiddenBy,
  importHint,
  isNativeName,
  missingFiles,
  Scope,
} from "../conf/mod.ts";
import { type Paths, Resolver } from "../launch/mod.ts";
import { StubFolders } from "../stubs/mod.ts";
import { prefixOf } from "../words/mod.ts";
import { type Finding, Findings } from "./findings.ts";
import { checkValueSyntax } from "./shell_syntax.ts";
import { checkMigration } from "./migration.ts";
import { checkScripts } from "./scripts.ts";
import { checkOrder } from "./order.ts";
import { checkServices } from "./services.ts";
import { checkStrayCommands } from "./stray_commands.ts";
import { checkStubFiles } from "./stub_files.ts";
import { checkVariableNames } from "./typos.ts";

const USUAL_OTHER_FILES = ["Procfile", "supervisord.conf"];

/** Finds every problem of a configuration, as a supervisor would meet it, sorted by place. */
export async function checkConfiguration({ confPath, stubPath }: Paths): Promise<Finding[]> {
  const findings = new Findings();
  const conf = new Configuration(confPath);
  const broken = new Set(conf.layers.problems.map(({ at }) => at?.file));
  const hints = new Map(
    [...broken].map((file) => [file, file === undefined ? undefined : importHint(file)]),
  );
  for (const problem of conf.layers.problems) {
    findings.include(hints.get(problem.at?.file) ?? problem);
  }
  const resolver = new Resolver(conf, readFolders(stubPath, findings), "supervised");
  checkStubFiles(resolver, findings);
  const services = await checkServices(resolver, findings);
  const missing = missingFiles(conf.layers);
  // Scripts have rc.conf files of their own to fall back on.
  if (missing) {
    for (const hint of USUAL_OTHER_FILES.flatMap((path) => importHint(path) ?? [])) {
      findings.include(hint, "warning");
    }
    findings.include(
      missing,
      services.some(({ stub }) => stub?.kind === "rc.subr") ? "warning" : "error",
    );
  }
  const prefixes = services.filter(({ stub }) => stub?.kind !== "rc.subr").map(({ name }) =>
    `${prefixOf(name)}_`
  );
  const isNative = (name: string) =>
    isNativeName(name) || prefixes.some((prefix) => name.startsWith(prefix));
  for (const warning of hiddenBy(conf.layers.shellCode, isNative)) {
    findings.include(warning, "warning");
  }
  for (const { file, start, end } of conf.layers.shellCode) {
    checkStrayCommands(conf.layers.files.get(file)!, findings, start, end);
  }
  checkScripts(resolver, services, findings);
  checkMigration(conf, services, findings);
  checkOrder(services, findings);
  const inUse = checkVariableNames(resolver, services, findings);
  checkValueSyntax(conf, inUse, findings);
  for (const { at, used, kept } of conf.autogen.filters.values()) {
    if (kept.length === 0) {
      findings.warn(`${at.name} keeps nothing`, at, "name some combinations in its file");
    }
    if (used) continue;
    findings.warn(
      `${at.name} filters nothing`,
      at,
      "name the dimensions of an enabled _AUTOGEN template, in its order",
    );
  }
  checkUnusedCycles(conf, findings);
  return findings.sorted();
}

function readFolders(path: string, findings: Findings): StubFolders {
  const readable = path.split(":").filter((folder) => {
    const result = attempt(() => new StubFolders(folder).entries());
    if (result instanceof RcError) findings.include(result);
    return !(result instanceof RcError);
  });
  const folders = new StubFolders(readable.join(":"));
  if (folders.folders.length === 0 && readable.length > 0) {
    findings.warn(
      `no folder of the rc.d path ${JSON.stringify(path)} exists`,
      undefined,
      "set --rc-d-path or RC_D_PATH",
    );
  }
  return folders;
}

/** A cycle or an overgrown value that no enabled service reaches yet. */
function checkUnusedCycles({ layers: { assignments } }: Configuration, findings: Findings): void {
  const kinds: readonly ErrorKind[] = ["reference-cycle", "over-limit"];
  if (kinds.some((kind) => findings.has(kind))) return;
  const scope = new Scope(assignments);
  for (const { name, value } of assignments.values()) {
    const result = value.some(({ kind }) => kind === "reference") && attempt(() => scope.get(name));
    if (result instanceof RcError && result.kind && kinds.includes(result.kind)) {
      return findings.include(result, "warning");
    }
  }
}
