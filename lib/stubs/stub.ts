import { causeOf, LIMITS, RcError } from "../base/mod.ts";
import { decodeFile, readStart, readTextFile, type TextFile } from "../conf/mod.ts";
import type { StubFile } from "./folders.ts";
import { type Headers, parseHeaders } from "./headers.ts";
import { parseRccat, parseRcscript, type Template } from "./rcscript.ts";

/** `rc.subr` is a FreeBSD-style script; `foreign` is any other program that speaks the protocol. */
export type StubKind = "rcscript" | "rccat" | "rc.subr" | "foreign";

/** An executable in rc.d, read as far as its kind allows. */
export interface Stub {
  readonly path: string;
  readonly kind: StubKind;
  /** The file, or the start of it if it is a large foreign program. */
  readonly file: TextFile;
  readonly headers: Headers;
  /** Present for an rcscript or rccat stub without problems. */
  readonly template?: Template;
  readonly problems: RcError[];
}

const SNIFFED_SIZE = 256 * 1024;
const SHEBANG =
  /^\s*#![ \t]*(?:\S*\/env[ \t]+(?:-S[ \t]*)?)?(?:\S*\/)?rc[ \t]*(script|cat)[ \t]*(?:\n|$)/;
const SOURCES_SUBR = /(?:^|[;&|])[ \t]*(?:\.|source)[ \t]+\S*rc\.subr\b/m;

/** Reads a stub. What is wrong with it is in its `problems`. */
export function readStub({ path, size }: StubFile): Stub {
  const problems: RcError[] = [];
  let file: TextFile;
  try {
    const whole = size <= SNIFFED_SIZE;
    file = decodeFile(path, whole ? Deno.readFileSync(path) : readStart(path, SNIFFED_SIZE));
    if (!whole && SHEBANG.test(file.text)) file = readTextFile(path);
  } catch (error) {
    file = decodeFile(path, new Uint8Array());
    // A program may be executable without being readable.
    if (!(error instanceof Deno.errors.PermissionDenied)) {
      const fix = size > LIMITS.fileSize ? "shorten it" : "check the file";
      problems.push(new RcError("bad-stub", causeOf(error), { at: { file: path }, fix }));
    }
  }
  return parseStub(file, problems);
}

/** The stub that a file's text makes. */
export function parseStub(file: TextFile, problems: RcError[] = []): Stub {
  const { path } = file;
  const native = SHEBANG.exec(file.text)?.[1];
  const headers = parseHeaders(file.text);
  if (!native) {
    const kind = SOURCES_SUBR.test(file.text) ? "rc.subr" : "foreign";
    if (kind === "foreign") problems.push(...damagedShebang(file));
    return { path, kind, file, headers, problems };
  }
  const template = (native === "cat" ? parseRccat : parseRcscript)(file, problems);
  return { path, kind: native === "cat" ? "rccat" : "rcscript", file, headers, template, problems };
}

/** Whether the kernel can use the file's `#!` line: a mark, UTF-16 or CRLF keep it from that. */
export function hasCleanShebang({ encoding, original }: TextFile): boolean {
  return encoding === "utf-8" && /^#![^\r\n]*(\n|$)/.test(original);
}

/** Files that would fail in the kernel or in sh, with a message that hides the cause. */
function damagedShebang(file: TextFile): RcError[] {
  const at = { file: file.path, line: 1, text: file.text.slice(0, 200).split("\n")[0] };
  if (/^[ \t]*DESCRIBE[ \t]*=/m.test(file.text) && /^[ \t]*COMMAND[ \t]*=/m.test(file.text)) {
    if (!/\brcvar\b/.test(file.text)) {
      const fix = "make the first line #!/usr/bin/env rcscript";
      return [
        new RcError(
          "bad-stub",
          "this looks like an rcscript stub, but its first line does not say so",
          { at, fix },
        ),
      ];
    }
  }
  if (!file.text.startsWith("#!") || hasCleanShebang(file)) return [];
  const message = "Linux cannot run a script that has a byte-order mark, UTF-16 or CRLF line ends";
  return [
    new RcError("bad-stub", message, { at, fix: "save it as plain UTF-8 with LF line ends" }),
  ];
}
