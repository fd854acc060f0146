import { printable, RcError, showLocation } from "../base/mod.ts";
import { otherFormatOf, readTextFile, type TextFile } from "../conf/mod.ts";
import { looksSecret, type Setting, SETTINGS } from "../launch/mod.ts";
import { prefixOf } from "../words/mod.ts";
import { type Import, type Imported, literalOf, type Remark, type Text } from "./model.ts";
import { readProcfile } from "./procfile.ts";
import { commandWord, confValue } from "./spelling.ts";
import { readSupervisord } from "./supervisord.ts";
import { readUnits } from "./systemd.ts";

/** What an import would write. */
export interface Conversion {
  /** The text of each stub, by its name. */
  readonly stubs: ReadonlyMap<string, string>;
  /** Lines for rc.conf. */
  readonly conf: string;
  /** The variables that those set. */
  readonly variables: readonly string[];
  /** What does not carry over, a line each, with file and line. */
  readonly remarks: readonly string[];
}

const LINE_WIDTH = 96;

/** Reads files of any of the formats, and runs nothing. `existing` are the services there are already. */
export function convert(paths: readonly string[], existing: readonly string[]): Conversion {
  const byFormat = Map.groupBy([...new Set(paths)].map((path) => readTextFile(path)), formatOf);
  const imports: Import[] = [...byFormat].flatMap(([format, files]) =>
    format === "supervisord"
      ? readSupervisord(files)
      : format === "systemd"
      ? readUnits(files, existing)
      : files.map(readProcfile)
  );
  const services = imports.flatMap(({ services }) => services),
    general = imports.flatMap(({ remarks }) => remarks);
  if (services.length === 0) {
    const details = general.map(showRemark).find((remark) => remark.includes("rc import"));
    throw new RcError("failure", `found no program in ${paths.join(", ")}`, {
      fix: details ?? "name the files that have them",
    });
  }
  refuseTwins(services);
  for (const service of services) vet(service);
  const blocks = [
    ...services.map(confBlock),
    ...general.length > 0 ? [general.map(asComment).join("")] : [],
  ];
  return {
    stubs: new Map(services.map((service) => [service.name, stubText(service)])),
    conf: blocks.join("\n"),
    variables: services.flatMap(({ name, variables }) =>
      [...variables.keys()].map((variable) => `${prefixOf(name)}_${variable}`)
    ),
    remarks: [...services.flatMap(({ remarks }) => remarks), ...general].map(showRemark),
  };
}

function formatOf(file: TextFile): NonNullable<ReturnType<typeof otherFormatOf>> {
  const format = otherFormatOf(file.text);
  if (format) return format;
  throw new RcError("failure", "this is no supervisord file, Procfile or systemd service unit", {
    at: { file: file.path },
    fix: "name a file with [program:x], with NAME: COMMAND lines, or with [Service]",
  });
}

function refuseTwins(services: readonly Imported[]): void {
  for (const [first, twin] of Map.groupBy(services, ({ name }) => prefixOf(name)).values()) {
    if (!twin) continue;
    throw new RcError(
      "failure",
      `${twin.name} would share its variables with ${first.name}, of ${showLocation(first.at)}`,
      {
        at: twin.at,
        fix: "rename one of them",
      },
    );
  }
}

/** Refuses a value that its setting does not take, and remarks on a reference that means something else here. */
function vet({ name, at, command, variables, remarks }: Imported): void {
  for (const { variable, form } of Object.values(SETTINGS) as Setting[]) {
    const value = variables.get(variable),
      literal = typeof value === "object" ? literalOf(value) : value;
    if (!literal || form.parse(literal) !== undefined) continue;
    throw new RcError("failure", `${name} would get ${variable}=${confValue(literal)}`, {
      at,
      fix: `give it ${form.accepts}`,
    });
  }
  const texts: (Text | string)[] = [...command, ...variables.values()];
  const named = texts.flatMap((text) => typeof text === "string" ? [] : text).some((part) =>
    typeof part !== "string" && part.variable === "NAME"
  );
  if (named) {
    remarks.push({
      at: { ...at, text: undefined },
      message: "${NAME} is the service's name here, not the environment's variable; rename that",
    });
  }
}

function stubText({ description, headers, command }: Imported): string {
  const lines = ["COMMAND="];
  for (const word of command.map(commandWord)) {
    const last = lines.pop()!;
    if (last === "COMMAND=") lines.push(last + word);
    else {lines.push(
        ...last.length + word.length < LINE_WIDTH ? [`${last} ${word}`] : [last, `    ${word}`],
      );}
  }
  const comments = headers.map(([key, names]) => `# ${key}: ${names}\n`).join("");
  return `#!/usr/bin/env rcscript\n${comments}\nDESCRIBE=${
    printable(description).replace(/[\s\\]+$/, "")
  }\n${lines.join(" \\\n")}\n`;
}

function confBlock({ name, at, variables, remarks }: Imported): string {
  const lines = [...variables].map(([variable, value]) =>
    `${prefixOf(name)}_${variable}=${confValue(value)}\n`
  );
  return `# ${name}, from ${printable(showLocation(at))}\n${lines.join("")}${
    remarks.map(asComment).join("")
  }`;
}

function asComment(remark: Remark): string {
  return `# Not carried over: ${showRemark(remark)}\n`;
}

function showRemark({ at, message }: Remark): string {
  const [key, value = ""] = (at.text?.trim() ?? "").split(/\s*=\s*(.*)/s);
  const shown = looksSecret(key, value) ? `${key}=***` : at.text?.trim().replace(/\s+;.*/, "");
  return printable([showLocation(at), shown, message].filter(Boolean).join(": "));
}
