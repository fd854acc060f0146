// The build replaces this module with one that holds the texts: a compiled program cannot name its
// embedded files if TMPDIR is not UTF-8.

const texts = new Map<string, string>();

/** The text of one of the sh or awk files of this folder. */
export function readPart(file: string): string {
  if (!texts.has(file)) texts.set(file, Deno.readTextFileSync(new URL(file, import.meta.url)));
  return texts.get(file)!;
}
