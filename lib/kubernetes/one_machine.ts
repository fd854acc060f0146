// Values that mean something on one machine, and something else in a pod.

import { attempt, type Location } from "../base/mod.ts";
import { assignmentsBehind, SUPERVISORS_VARIABLES } from "../launch/mod.ts";
import { expandText, type Part, referencesIn, type Tree, unexpanded } from "../words/mod.ts";
import type { Source } from "./pod.ts";
import { argvOf } from "./secrecy.ts";

const LOOPBACK =
  /(?<![\w.-])localhost(?![\w-]|\.\w)|(?<![\d.])127(\.\d{1,3}){3}(?!\.?\d)|(?<![\w:])::1(?![\w:])/i;
const EXPANDED = ["WRAPPER", "RC_ENV", "RC_ENV_FILE", "RC_CHDIR", "RC_USER", "RC_GROUP", "RC_IMAGE"]
  .concat("RC_READY", "RC_HEALTH", "RC_PREPARE", "RC_STOP");

/** Reports each line that puts a loopback address into the command or the environment. */
export function reportLoopback({ draft, fromFiles, remarks }: Source): void {
  const { launch, scope, stub } = draft, { tree, at } = stub.template!;
  const report = (at: Location) =>
    remarks.add(
      launch.name,
      "a loopback address reaches only its own pod",
      at,
      "listen on 0.0.0.0, and call another service by its Service's name",
    );
  const watched = scope.mapped((value, name, { assignment }) => {
    if (assignment && hasLoopback(value, name) && hasLoopback(unexpanded(assignment.value))) {
      report(assignment);
    }
    return value;
  });
  argvOf(draft, watched, []);
  // A probe or a stop hook runs beside the program, but an init container before it.
  for (const variable of ["RC_ENV", "RC_PREPARE"]) attempt(() => watched.get(variable));
  // A default counts only where it is used.
  const spellsOne = (part: Part) =>
    hasLoopback(unexpanded([part])) && hasLoopback(expandText([part], scope));
  if (tree.some(spellsOne)) report(at);
  for (const { name, value = "", at } of fromFiles) {
    if (launch.env.get(name) === value && hasLoopback(value, name)) report(at);
  }
}

/** A list of hosts that need no proxy is right in a pod too. */
function hasLoopback(text: string, name = ""): boolean {
  const bare = text.replace(/no_proxy=\S*|\$[{(]\w+:?-/gi, " ");
  return !/^no_proxy$/i.test(name) && LOOPBACK.test(bare);
}

/** Reports each reference that a supervisor's own variable would have filled, such as `${HOME}`. */
export function reportInherited({ draft, fromFiles, remarks }: Source): void {
  const { launch, scope, stub } = draft, template = stub.template!;
  const refersTo = (name: string, tree: Tree) =>
    referencesIn(tree).some((inner) => inner.name === name);
  const look = (tree: Tree, at: Location, root?: string) => {
    for (const { name, operator } of referencesIn(tree)) {
      if (operator || !SUPERVISORS_VARIABLES.test(name)) continue;
      const hasValue = scope.candidates(name).some(({ assignment }) =>
        assignment
          ? !refersTo(name, assignment.value)
          // RC_ENV does not see what it sets itself.
          : root !== "RC_ENV" || fromFiles.some((variable) => variable.name === name)
      );
      if (hasValue) continue;
      remarks.add(
        launch.name,
        `\${${name}} is empty, as this machine's environment is not exported`,
        at,
        `set ${name} in rc.conf to its value in the image`,
      );
    }
  };
  look(template.tree, template.at);
  for (const root of [...template.variables, ...EXPANDED].filter((name) => scope.winner(name))) {
    for (const at of assignmentsBehind(scope, root)) look(at.value, at, root);
  }
}
