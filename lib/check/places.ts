import type { Location } from "../base/mod.ts";
import type { Stub } from "../stubs/mod.ts";

/** The first line of a stub that matches `pattern`, else its very first. */
export function firstLineOf({ file }: Stub, pattern = /^/): Location {
  const lines = file.text.split("\n");
  const index = Math.max(0, lines.findIndex((line) => pattern.test(line)));
  return { file: file.path, line: index + 1, text: lines[index].slice(0, 500) };
}

/** The line of a file that holds an offset. */
export function placeIn({ path, text }: Stub["file"], offset: number): Location {
  const line = text.slice(0, offset).split("\n").length;
  return { file: path, line, text: text.split("\n")[line - 1].slice(0, 500) };
}
