import { attempt, RcError } from "../base/mod.ts";
import { readTextFile } from "../conf/mod.ts";
import { linesOf } from "./ini.ts";
import type { Remark } from "./model.ts";

/** A remark for each matching line of an environment file, if that is there. Values are left out. */
export function linesReadOtherwise(path: string, pattern: RegExp, message: string): Remark[] {
  const file = attempt(() => readTextFile(path));
  if (file instanceof RcError) return [];
  return [...linesOf(file)].filter(({ text }) => pattern.test(text))
    .map((at) => ({ at: { ...at, text: `${at.text.split("=")[0]}=...` }, message }));
}
