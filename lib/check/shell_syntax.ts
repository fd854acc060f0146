// Things that mean something else in sh or in rc_conf.

import type { Location } from "../base/mod.ts";
import type { Configuration } from "../conf/mod.ts";
import { HOOK_VARIABLES, SUPERVISORS_VARIABLES } from "../launch/mod.ts";
import { tailsOf } from "../launch/variable_use.ts";
import type { Template } from "../stubs/mod.ts";
import { allParts, type Tree } from "../words/mod.ts";
import type { Findings } from "./findings.ts";

const OPERATOR = /&&|\|\|?|\d?>>?|^<|^&$|(?<=.);$|^`|^~(?=\/)/;
const assignedCache = new WeakMap<Configuration, Set<string>>();

/** Warns of shell syntax in a COMMAND, which has no shell. */
export function checkCommandSyntax(
  template: Template,
  conf: Configuration,
  findings: Findings,
): void {
  const { tree, source, at } = template;
  for (const part of allParts(tree)) {
    if (part.kind !== "text" || part.quoting !== "none") continue;
    const operator = OPERATOR.exec(part.text)?.[0];
    if (operator) {
      const fix = "wrap the command in sh -c '...', or quote the character if it is meant as text";
      findings.warn(`${operator} is passed as an argument: COMMAND has no shell`, at, fix);
    } else if (part.text === "#") {
      findings.warn(
        "# and what follows are passed as arguments",
        at,
        "put the comment on a line of its own",
      );
    }
  }
  const forShell = /sh\s+-\w*c\b/.test(source);
  if (forShell) checkShellScript(template, conf, findings);
  checkDollars(
    tree,
    at,
    findings,
    (name, single) => !single && (!forShell || isAssigned(conf, name)),
  );
}

/** Warns of shell syntax in the values that native services read. */
export function checkValueSyntax(
  conf: Configuration,
  inUse: ReadonlySet<string>,
  findings: Findings,
): void {
  for (const at of conf.layers.assignments.values()) {
    if (!inUse.has(at.name)) continue;
    checkDollars(
      at.value,
      at,
      findings,
      (name, single) =>
        !HOOK_VARIABLES.some((hook) => hook === name) && (!single || isAssigned(conf, name)),
    );
    if (
      at.value.some((part) =>
        part.kind === "text" && part.text === "`" && /none|double/.test(part.quoting)
      )
    ) {
      findings.warn(
        "backticks are plain text here: rc runs no commands",
        at,
        "work the value out elsewhere, or write \\`",
      );
    }
    const last = at.value.at(-1);
    if (last?.kind === "text" && last.quoting === "none" && last.text.endsWith(";")) {
      findings.warn(
        `the ; is part of the value of ${at.name}`,
        at,
        "remove it, or move it inside the quotes",
      );
    }
  }
}

function checkDollars(
  tree: Tree,
  at: Location,
  findings: Findings,
  suspect: (name: string, single: boolean) => boolean,
): void {
  const parts = allParts(tree);
  parts.forEach((part, index) => {
    const next = parts[index + 1];
    if (part.kind !== "text" || part.text !== "$" || part.quoting === "escape") return;
    if (next?.kind !== "text" || next.quoting !== part.quoting) return;
    const [, opener, name] = /^([{(]?)([A-Za-z_]\w*)/.exec(next.text) ?? [];
    if (name === undefined || !suspect(name, part.quoting === "single")) return;
    const literal = "write $$ if a literal dollar is meant";
    if (opener === "") {
      findings.warn(`$${name} is plain text here`, at, `write \${${name}}; ${literal}`);
    } else {
      const message =
        `$${opener}${name}... is plain text here: rc runs no commands, and has only the operators -, + and ?`;
      findings.warn(message, at, `work the value out elsewhere; ${literal}`);
    }
  });
}

/** Every name under which some service could see a variable of rc.conf. */
export function assignedNames(conf: Configuration): ReadonlySet<string> {
  if (!assignedCache.has(conf)) {
    assignedCache.set(conf, new Set([...conf.layers.assignments.keys()].flatMap(tailsOf)));
  }
  return assignedCache.get(conf)!;
}

function isAssigned(conf: Configuration, name: string): boolean {
  return name === "NAME" || assignedNames(conf).has(name);
}

/** A shell that a command starts sees the environment, not rc.conf. */
function checkShellScript(
  { tree, variables, at }: Template,
  conf: Configuration,
  findings: Findings,
): void {
  if (assignedNames(conf).has("RC_ENV") || assignedNames(conf).has("RC_ENV_FILE")) return;
  const script = tree.map((part) =>
    part.kind === "text" && part.quoting === "single" ? part.text : ""
  ).join("");
  for (const [, name] of script.matchAll(/\$\{?([A-Z]\w*)/g)) {
    const provided = SUPERVISORS_VARIABLES.test(name) || script.includes(`${name}=`) ||
      variables.some((variable) => name.endsWith(`_${variable}`));
    if (provided || !isAssigned(conf, name)) continue;
    const fix = `pass it as an argument: sh -c '... "$1"' sh "\${${name}}"`;
    findings.warn(
      `$${name} in single quotes is left to the shell, which does not see rc.conf`,
      at,
      fix,
    );
  }
}
