// The build replaces this module with one that holds the texts: a compiled program cannot name its
// embedded files if TMPDIR is not UTF-8.

/** The text of one of the sh or awk files of this folder. */
export function readPart(file: string): string {
  return Deno.readTextFileSync(new URL(file, import.meta.url));
}
