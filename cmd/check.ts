import { RcError, showValue } from "../lib/base/mod.ts";
import { checkConfiguration, type Finding } from "../lib/check/mod.ts";
import { importHint } from "../lib/conf/mod.ts";
import { paint, printJson, printLines } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc check`. */
export async function run(call: Call): Promise<number> {
  const [file] = call.operands;
  if (file !== undefined) {
    const fix = importHint(file)?.fix ?? `name it with --rc-conf-path ${file}`;
    throw new RcError("usage", `unexpected argument ${showValue(file)}`, { fix });
  }
  const findings = await checkConfiguration(pathsOf(call));
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;
  const summary = findings.length === 0
    ? "no problems found"
    : `${counted(errors, "error")}, ${counted(findings.length - errors, "warning")}`;
  if (call.flags.has("json")) printJson(findings);
  else printLines([...findings.map(show), summary]);
  return (call.flags.has("strict") ? findings.length : errors) > 0 ? 1 : 0;
}

function show({ severity, file, line, text, message, fix }: Finding): string {
  const at = file === null ? undefined : { file, line: line ?? undefined, text: text ?? undefined };
  const { report } = new RcError("failure", `${severity}: ${message}`, {
    at,
    fix: fix ?? undefined,
  });
  return `${
    report.replace(`${severity}:`, paint(`${severity}:`, severity === "error" ? "red" : "yellow"))
  }\n`;
}
