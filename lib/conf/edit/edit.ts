import { folderOf, RcError, showValue, statIfAny } from "../../base/mod.ts";
import { isAssignableName, quoteValue, quoteWithReferences, quoteWord } from "../../words/mod.ts";
import {
  type Assignment,
  assignmentsIn,
  chainOf,
  decodeFile,
  type Layers,
  parseStatements,
  readLayers,
  readTextFile,
  refuseUndecodable,
  Scope,
  type TextFile,
} from "../mod.ts";
import { type Splice, spliced } from "./splice.ts";
import { realTarget, replaceFiles, withFoldersLocked } from "./storage.ts";

/** A change to one variable. */
export interface Edit {
  readonly name: string;
  /** Without one, the assignment in effect is removed, or with `all`, every one. */
  readonly value?: string;
  readonly all?: boolean;
  readonly keepReferences?: boolean;
  /** The value as it is to be written, quotes and all. */
  readonly written?: string;
  /** The assignments in effect, the last one first, if they are not those that rc's own reader finds. */
  readonly assignments?: readonly Assignment[];
}

/** FreeBSD's defaults are overridden, never edited. */
const DEFAULTS = /(^|\/)etc\/defaults\/rc\.conf$/;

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

/**
 * Applies edits to the assignments in effect, or appends to the path's last file. Edits that rest
 * on what the files hold are given as a function, which is called again once those are locked.
 */
export function editConf(path: string, edits: readonly Edit[] | (() => readonly Edit[])): Edited[] {
  // Which folders to lock is known only from the files, which may change until they are locked.
  for (const locked = new Set<string>();;) {
    const result = withFoldersLocked(locked, () => {
      const { plans, edited } = planEdits(
        readLayers(path),
        typeof edits === "function" ? edits() : edits,
      );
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
  edits.forEach(refuseUnwritable);
  if (layers.problems.length > 0) throw layers.problems[0];
  const plans = new Map<string, FilePlan>();
  const planFor = (path: string) => {
    const file = layers.files.get(path) ?? plans.get(path)?.file ??
      (statIfAny(path) ? readTextFile(path) : decodeFile(path, new Uint8Array()));
    if (!plans.has(path)) plans.set(path, { file, splices: [], appended: "", expected: new Map() });
    return plans.get(path)!;
  };
  const lastOfEach = new Map(edits.map((edit) => [edit.name, edit]));
  const edited = [...lastOfEach.values()].map((edit): Edited => {
    const { name } = edit;
    const inEffect = edit.assignments ?? chainOf(layers.assignments.get(name));
    const editable = inEffect.filter(({ file }) => !edit.assignments || !DEFAULTS.test(file));
    const [at] = editable;
    if (edit.value === undefined) {
      const removed = editable.slice(0, edit.all ? undefined : 1);
      for (const at of removed) planFor(at.file).splices.push(removalOf(at, planFor(at.file).file));
      return { name, file: at?.file, uncovered: at && inEffect[removed.length] };
    }
    const plan = planFor(at?.file ?? lastFile(layers));
    const quoted = edit.written ??
      (edit.keepReferences ? quoteWithReferences : quoteValue)(edit.value);
    if (!edit.keepReferences && !edit.written) plan.expected.set(name, edit.value);
    if (!at) plan.appended += `${name}=${quoted}\n`;
    else {
      const wasBare = /^[^"']+$/.test(plan.file.text.slice(at.valueStart, at.valueEnd));
      const text = wasBare && !edit.written && quoteWord(edit.value) === edit.value
        ? edit.value
        : quoted;
      plan.splices.push({ start: at.valueStart, end: at.valueEnd, text });
    }
    return { name, file: plan.file.path };
  });
  return { plans, edited };
}

function refuseUnwritable({ name, value = "" }: Edit): void {
  refuseUndecodable(name + value);
  if (isAssignableName(name)) return;
  throw new RcError("usage", `${showValue(name)} is not a variable name`, {
    fix: "use letters, digits and _",
  });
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
  // A file that only scripts read may have held commands before.
  const before: RcError[] = [], problems: RcError[] = [];
  const written = [false, true].flatMap((asScript) =>
    assignmentsIn(parseStatements(decodeFile(file.path, bytes), asScript ? [] : problems, asScript))
  );
  if (problems.length > 0) parseStatements(file, before);
  const byName = Map.groupBy(written, ({ name }) => name);
  const holds = ({ value }: Assignment, text: string) =>
    value.every(({ kind }) => kind === "text") && new Scope(new Map()).expand(value) === text;
  const changed = problems.length > before.length
    ? problems[0].message
    : [...expected].find(([name, text]) => !byName.get(name)?.some((at) => holds(at, text)))?.[0];
  if (changed === undefined) return bytes;
  throw new RcError(
    "failure",
    `${file.path} would not read back as written (${changed}), so it is unchanged`,
    {
      fix: "check the value; if the file has lone CR line ends, save it with LF",
    },
  );
}
