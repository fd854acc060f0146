import { attempt, RcError } from "../base/mod.ts";
import { readTextFile } from "./files.ts";

/** The formats that `rc import` reads. */
export type OtherFormat = "supervisord" | "systemd" | "Procfile";

const DESCRIPTIONS: Readonly<Record<OtherFormat, string>> = {
  supervisord: "a supervisord file",
  systemd: "a systemd unit",
  Procfile: "a Procfile",
};

/** Which other supervisor's format a text is in, if any. */
export function otherFormatOf(text: string): OtherFormat | undefined {
  if (/^[ \t]*\[Service\]/m.test(text)) return "systemd";
  if (
    /^[ \t]*\[(supervisord\]|include\]|(program|group|eventlistener|fcgi-program):)/m.test(text)
  ) return "supervisord";
  const first = text.split("\n").find((line) => !/^\s*(#|$)/.test(line));
  return /^\s*[\w-]+\s*:\s*\S/.test(first ?? "") ? "Procfile" : undefined;
}

/** Says what to do with a file that is in such a format. */
export function importHint(path: string): RcError | undefined {
  const file = attempt(() => readTextFile(path));
  const format = file instanceof RcError ? undefined : otherFormatOf(file.text);
  return format && new RcError("bad-conf", `this is ${DESCRIPTIONS[format]}, not an rc.conf`, {
    at: { file: path },
    fix: `convert it with rc import ${path}`,
  });
}
