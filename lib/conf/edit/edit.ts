import { folderOf, RcError, showValue } from "../../base/mod.ts";
import { isAssignableName, quoteValue, quoteWithReferences, quoteWord } from "../../words/mod.ts";
import {
  type Assignment,
  decodeFile,
  type Layers,
  parseStatements,
  readLayers,
  refuseUndecodable,
  Scope,
  type TextFile,
} from "../mod.ts";
import { type Splice, spliced } from "./splice.ts";
import { realTarget, replaceFiles, withFoldersLocked } from "./storage.ts";

/** A change to one variable. */
export type Edit =
  | { readonly name: string; readonly value: string; readonly keepReferences?: boolean }
  /** Removes the assignment in effect, or with `all`, every one. */
  | { readonly name: string; readonly value?: undefined; readonly all?: boolean };

/** What became of an {@link Edit}. */
export interface Edited {
  readonly name: string;
  /** The file that holds the assignment, or held it. Absent if there was none to remove. */
  readonly file?: string;
  /** The assignment that a removal has put in effect. */
  readonly uncovered?: Assignment;
}

interface FilePlan {
  readonly file: TextFile;
  readonly splices: Splice[];
  appended: string;
  /** Literal values, to be read back before anything is written. */
  readonly expected: Map<string, string>;
}

/** Applies `edits` to the assignments in effect, or appends to the path's last file. */
export function editConf(path: string, edits: readonly Edit[]): Edited[] {
  for (const { name, value = "" } of edits) {
    refuseUndecodable(name + value);
    if (!isAssignableName(name)) {
      throw new RcError("usage", `${showValue(name)} is not a variable name`, {
        fix: "use letters, digits and _",
      });
    }
  }
  // Which folders to lock is known only from the files, which may change until they are locked.
  for (const locked = new Set<string>();;) {
    const result = withFoldersLocked(locked, () => {
      const { plans, edited } = planEdits(readLayers(path), edits);
      const needed = [...plans.keys()].map((file) => folderOf(realTarget(file))).filter((folder) =>
        !locked.has(folder)
      );
      for (const folder of needed) locked.add(folder);
      if (needed.length > 0) return undefined;
      replaceFiles(new Map([...plans].map(([file, plan]) => [realTarget(file), render(plan)])));
      return edited;
    });
    if (result) return result;
  }
}

/** Adds a paragraph of lines to the path's last file, and returns its name. */
export function appendToConf(path: string, lines: string): string {
  const last = lastFile(readLayers(path));
  return withFoldersLocked([folderOf(realTarget(last))], () => {
    const file = readLayers(path).files.get(last) ?? decodeFile(last, new Uint8Array());
    const appended = file.text.trim() === "" ? lines : `\n${lines}`;
    replaceFiles(
      new Map([[realTarget(last), render({ file, splices: [], appended, expected: new Map() })]]),
    );
    return last;
  });
}

function planEdits(
  layers: Layers,
  edits: readonly Edit[],
): { plans: Map<string, FilePlan>; edited: Edited[] } {
  if (layers.problems.length > 0) throw layers.problems[0];
  const plans = new Map<string, FilePlan>();
  const planFor = (path: string) => {
    const file = layers.files.get(path) ?? decodeFile(path, new Uint8Array());
    if (!plans.has(path)) plans.set(path, { file, splices: [], appended: "", expected: new Map() });
    return plans.get(path)!;
  };
  const lastOfEach = new Map(edits.map((edit) => [edit.name, edit]));
  const edited = [...lastOfEach.values()].map((edit): Edited => {
    const { name } = edit;
    let at = layers.assignments.get(name);
    const file = at?.file;
    if (edit.value === undefined) {
      for (let first = true; at && (first || edit.all); at = at.previous, first = false) {
        const plan = planFor(at.file);
        plan.splices.push(removalOf(at, plan.file));
      }
      return { name, file, uncovered: at };
    }
    const plan = planFor(file ?? lastFile(layers));
    const quoted = (edit.keepReferences ? quoteWithReferences : quoteValue)(edit.value);
    if (!edit.keepReferences) plan.expected.set(name, edit.value);
    if (!at) plan.appended += `${name}=${quoted}\n`;
    else {
      const wasBare = /^[^"']+$/.test(plan.file.text.slice(at.valueStart, at.valueEnd));
      const text = wasBare && quoteWord(edit.value) === edit.value ? edit.value : quoted;
      plan.splices.push({ start: at.valueStart, end: at.valueEnd, text });
    }
    return { name, file: plan.file.path };
  });
  return { plans, edited };
}

function removalOf({ start, end, leftWhenRemoved }: Assignment, { text }: TextFile): Splice {
  if (leftWhenRemoved === undefined) {
    return { start, end: Math.min(end + 1, text.length), text: "" };
  }
  const blanks = leftWhenRemoved === "" ? /^[ \t]*/.exec(text.slice(end, end + 80))![0].length : 0;
  return { start, end: end + blanks, text: leftWhenRemoved };
}

/** The last file of the path, under the name by which it was read if it was sourced before. */
function lastFile({ path, files }: Layers): string {
  const last = path.split(":").findLast(Boolean);
  if (last === undefined) throw new RcError("usage", "the rc.conf path is empty");
  return [...files.keys()].find((file) => realTarget(file) === realTarget(last)) ?? last;
}

function render({ file, splices, appended, expected }: FilePlan): Uint8Array<ArrayBuffer> {
  const bytes = spliced(file, splices, appended);
  const problems: RcError[] = [];
  const statements = parseStatements(decodeFile(file.path, bytes), problems);
  const scope = new Scope(
    new Map(statements.filter((at) => at.kind === "assignment").map((at) => [at.name, at])),
  );
  const changed = problems[0]?.message ??
    [...expected].find(([name, value]) => scope.get(name) !== value)?.[0];
  if (changed === undefined) return bytes;
  throw new RcError(
    "failure",
    `${file.path} would not read back as written (${changed}), so it is unchanged`,
    {
      fix: "check the value; if the file has lone CR line ends, save it with LF",
    },
  );
}
