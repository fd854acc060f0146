// `rc set` and `rc unset`. A script's variable is changed where the script gets it from.

import { RcError, showValue } from "../base/mod.ts";
import { type Edit, editConf, type Edited } from "../conf/edit/mod.ts";
import { Configuration, readTextFile } from "../conf/mod.ts";
import { type Paths, Resolver } from "../launch/mod.ts";
import { ScriptView } from "../launch/script_view.ts";
import { StubFolders } from "../stubs/mod.ts";
import { nativeValue } from "./values.ts";
import { withWordsChanged } from "./word_lists.ts";

/** An {@link Edit}, or one that adds the words of its value to a list, or takes them out. */
export interface Change extends Edit {
  readonly operator?: "+" | "-";
}

/** A resolver for a configuration that may have problems. */
export function lenientResolver({ confPath, stubPath }: Paths): Resolver {
  return new Resolver(new Configuration(confPath), new StubFolders(stubPath), "supervised");
}

/** Applies changes. Throws if a script does not get its new value afterwards. */
export function changeVariables(
  paths: Paths,
  changes: readonly Change[],
  viewOf: (resolver: Resolver, name: string) => ScriptView | undefined = ScriptView.of,
): Edited[] {
  const first = lenientResolver(paths);
  const byName = Map.groupBy(changes, ({ name }) => name);
  const views = new Map(byName.keys().map((name) => [name, viewOf(first, name)]));
  let edits: Edit[] = [];
  const edited = editConf(paths.confPath, () => {
    const resolver = changes.some(({ operator }) => operator) ? lenientResolver(paths) : first;
    return edits = [...byName].map(([name, list]) => combined(list, resolver, views.get(name)));
  });
  for (const { name, value, keepReferences, written } of edits) {
    if (value === undefined || keepReferences || written) continue;
    const view = views.get(name), seen = view?.read([name]).variables.get(name)?.value;
    if (!view || seen === value) continue;
    const what = seen === undefined ? "no value" : showValue(seen);
    throw new RcError("failure", `${name} was written, but its script gets ${what}`, {
      fix: "look for eval, unset or return in the files that it reads; rc explain names them",
    });
  }
  return edited;
}

/** One edit for all the changes of a variable. */
function combined(changes: readonly Change[], resolver: Resolver, view?: ScriptView): Edit {
  const { name } = changes[0];
  const seen = view?.read([name]).variables.get(name);
  const assignments = view && (seen?.assignments ?? []);
  let edit: Edit | undefined;
  const current = (): Edit => {
    const at = assignments ? assignments[0] : resolver.conf.layers.assignments.get(name);
    const value = view ? seen?.value : nativeValue(resolver, name);
    if (at) {
      return { name, value, written: readTextFile(at.file).text.slice(at.valueStart, at.valueEnd) };
    }
    // A value that names itself gets what a wider scope has.
    return { name, value: value ?? "", written: value && !view ? `"\${${name}}"` : undefined };
  };
  for (const change of changes) {
    edit = change.operator ? withWordsChanged(edit ?? current(), change.operator, change) : change;
  }
  return { ...edit!, assignments };
}
