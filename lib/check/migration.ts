// Where a configuration gives another result than it did under rc_conf.

import { attempt } from "../base/mod.ts";
import type { Assignment, Configuration, Layer, Scope } from "../conf/mod.ts";
import { SETTINGS } from "../launch/mod.ts";
import type { Template } from "../stubs/mod.ts";
import { prefixOf, referencesIn, splitWords, unexpanded } from "../words/mod.ts";
import { valueOf } from "./explain.ts";
import type { Findings } from "./findings.ts";
import type { Checked } from "./services.ts";
import { assignedNames } from "./shell_syntax.ts";

/** Warns of the differences that can be seen. A configuration with one of rc's settings has moved over already. */
export function checkMigration(
  conf: Configuration,
  services: readonly Checked[],
  findings: Findings,
): void {
  const assigned = assignedNames(conf);
  if (Object.values(SETTINGS).some(({ variable }) => assigned.has(variable))) return;
  checkFiles(conf, findings);
  for (const { at } of conf.autogen.filters.values()) {
    if (!at.name.includes("__")) continue;
    findings.warn(
      `${at.name} is applied; rc_conf ignored a filter with __ in its name`,
      at,
      "remove it to keep every combination",
    );
  }
  for (const { name, position, stub, scope, launch } of services) {
    if (!stub || !scope || !launch || launch.script) continue;
    const switchAt = conf.layers.assignments.get(`${prefixOf(name)}_ENABLED`);
    if (position === "NO") continue;
    if (switchAt && referencesIn(switchAt.value).length > 0) {
      findings.warn(
        `${switchAt.name} is expanded; in rc_conf, a reference left the service off`,
        switchAt,
        "write YES or NO, if it should not depend on that",
      );
    }
    const variables = new Set(launch.variables);
    for (const variable of variables) {
      const at = scope.winner(variable)?.assignment;
      if (!at) continue;
      for (const { name } of referencesIn(at.value)) variables.add(name);
      checkValue(at, scope, findings);
      if (stub.kind === "foreign" && /^(["']).*\1$/.test(valueOf(scope, variable) ?? "")) {
        findings.warn(
          `${name} gets the quotes in ${at.name}; rc_conf took them off`,
          at,
          "remove the inner quotes",
        );
      }
    }
    if (stub.kind === "rcscript" && stub.template) checkWords(stub.template, scope, findings);
  }
}

function checkFiles({ layers: { layers, files } }: Configuration, findings: Findings): void {
  const sourced = (layer?: Layer): Layer["sources"] =>
    layer?.sources.flatMap((source) => [source, ...sourced(source.layer)]) ?? [];
  const real = (path: string) => Deno.realPathSync(path);
  for (const { path } of layers.filter((layer) => layer && !layer.file) as Layer[]) {
    const first = files.has(path)
      ? undefined
      : layers.flatMap(sourced).find(({ layer }) => layer.file && real(layer.path) === real(path));
    if (!first) continue;
    findings.warn(
      `${path} is read here alone; rc_conf read it again at its place in the path`,
      first.statement,
      "remove this line, if its values should win",
    );
  }
}

function checkValue(at: Assignment, scope: Scope, findings: Findings): void {
  for (const { name, operator, source } of referencesIn(at.value)) {
    if (!operator || scope.winner(name)?.scope !== "environment") continue;
    findings.warn(
      `${source} reads the environment; rc_conf did not`,
      at,
      `set ${name} in rc.conf to fix its value`,
    );
  }
  const special = /(?<!\$)\$[@?]/.exec(unexpanded(at.value))?.[0];
  if (special) {
    findings.warn(
      `${special} is plain text here; in rc_conf it was empty`,
      at,
      `remove it, or write $${special}`,
    );
  }
}

function checkWords({ tree, at: command }: Template, scope: Scope, findings: Findings): void {
  tree.forEach((part, index) => {
    const next = tree[index + 1];
    if (
      part.kind === "text" && part.text === "$" && /none|double/.test(part.quoting) &&
      !part.source && next?.kind === "text" && /^[@?]/.test(next.text)
    ) {
      findings.warn(
        `$${next.text[0]} is plain text here; in rc_conf it was empty`,
        command,
        `remove it, or write $$${next.text[0]}`,
      );
    }
    const at = part.kind === "reference" && !part.quoted && part.operator !== "+" &&
      scope.winner(part.name)?.assignment;
    if (!at || part.kind !== "reference") return;
    const value = valueOf(scope, part.name) ?? "",
      words = attempt(() => splitWords(value, at.name));
    if (Array.isArray(words) && words.includes("")) {
      findings.warn(
        `${at.name} gives an empty argument; rc_conf dropped it`,
        at,
        'write ${V:+"${V}"} for a word that may be empty',
      );
    }
    if (
      (/^\s+\S/.test(value) && tree[index - 1]?.kind === "text") ||
      (/\S\s+$/.test(value) && next?.kind === "text")
    ) {
      findings.warn(
        `the blank at the edge of ${at.name} ends a word; rc_conf trimmed it`,
        at,
        "remove the blank",
      );
    }
  });
}
