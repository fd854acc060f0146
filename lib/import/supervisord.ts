// A supervisord configuration as a whole: includes, groups, the order, and the sections that are no programs.

import { baseName, folderOf, RcError, statIfAny, within } from "../base/mod.ts";
import { readTextFile, type TextFile } from "../conf/mod.ts";
import { globMatcher, isGlob } from "../words/mod.ts";
import { type Entry, parsePythonIni, type Section } from "./ini.ts";
import { type Import, type Imported, literalOf, type Remark, serviceName } from "./model.ts";
import { DEFAULT_PRIORITY, Options, readProgram } from "./supervisord_program.ts";

const ADVICE: readonly [RegExp, string][] = [
  [
    /^(unix_http_server|inet_http_server|supervisorctl|rpcinterface:.*|ctlplugin:.*)$/,
    "rc has a control socket of its own",
  ],
  [/^eventlistener:/, "rc sends no events; see RC_CRITICAL, RC_ON_FAILURE and RC_HEALTH"],
  [/^fcgi-program:/, "rc passes no FastCGI socket"],
];

/** Reads files that together make one configuration, with all that they include. */
export function readSupervisord(files: readonly TextFile[]): Import {
  const remarks: Remark[] = [];
  const sections = mergeSections(withIncludes(files, remarks));
  const defaults = sections.get("DEFAULT")?.entries ?? [];
  const optionsOf = (section: Section) => new Options(section, defaults);
  const main = optionsOf(
    sections.get("supervisord") ??
      { name: "supervisord", at: { file: files[0].path }, entries: [] },
  );
  const groups = readGroups(
    [...sections.values()].filter(({ name }) => name.startsWith("group:")).map(optionsOf),
    remarks,
  );
  const programs = [...sections.values()].filter(({ name }) => name.startsWith("program:")).map(
    (section) => {
      const group = groups.get(section.name.slice("program:".length).trim());
      const { service, priority } = readProgram(optionsOf(section), main, group?.name);
      if (group && serviceName(group.name) !== service.name) {
        service.headers.push(["PROVIDE", serviceName(group.name)]);
      }
      // A program outside any group is a group of its own, with its priority.
      return { service, rank: group ? [group.priority, priority] : [priority, DEFAULT_PRIORITY] };
    },
  );
  order(programs);
  // rc stays in the foreground, as `nodaemon` asks.
  main.entry("nodaemon");
  remarks.push(...main.unused("it is about supervisord itself; see rc supervise --help"));
  for (const { name, at, entries } of sections.values()) {
    if (/^(supervisord|DEFAULT|include|(program|group):.*)$/.test(name)) continue;
    const advice = ADVICE.find(([pattern]) => pattern.test(name))?.[1] ??
      "supervisord has no such section";
    remarks.push(
      { at, message: advice },
      ...entries.map(({ at }) => ({ at, message: "" })),
    );
  }
  return { services: programs.map(({ service }) => service), remarks };
}

function withIncludes(files: readonly TextFile[], remarks: Remark[]): Section[] {
  const seen = new Set<string>();
  const read = (file: TextFile, included: boolean): Section[] => {
    const real = Deno.realPathSync(file.path);
    if (seen.has(real)) return [];
    seen.add(real);
    const sections = parsePythonIni(file);
    return [
      ...sections,
      ...sections.filter(({ name }) => name === "include").flatMap((section) => {
        const options = new Options(section, []);
        const paths = included ? [] : includedBy(options, remarks);
        remarks.push(...options.unused(
          included
            ? "supervisord follows no include of an included file"
            : "supervisord has no such option",
        ));
        return paths.flatMap((path) => read(readTextFile(path), true));
      }),
    ];
  };
  return files.flatMap((file) => read(file, false));
}

function includedBy(options: Options, remarks: Remark[]): string[] {
  const entry = options.entry("files");
  if (!entry) return [];
  const patterns = literalOf(options.text("files")!);
  const advice = "name those files to rc import as well";
  if (patterns === undefined) {
    remarks.push({ at: entry.at, message: `it depends on the environment; ${advice}` });
  }
  return (patterns?.split(/\s+/).filter(Boolean) ?? []).flatMap((pattern) => {
    const found = expandGlob(within(folderOf(entry.at.file), pattern));
    if (found.length === 0) {
      remarks.push({ at: entry.at, message: `no file matches ${pattern} here; ${advice}` });
    }
    return found;
  });
}

function expandGlob(path: string): string[] {
  if (!isGlob(path)) return statIfAny(path) ? [path] : [];
  const name = baseName(path), matches = globMatcher(name);
  return expandGlob(folderOf(path)).filter((folder) => statIfAny(folder)?.isDirectory).flatMap((
    folder,
  ) =>
    [...Deno.readDirSync(folder)].map((entry) => entry.name)
      .filter((entry) => matches(entry) && (name.startsWith(".") || !entry.startsWith("."))).sort()
      .map((entry) => within(folder, entry))
  );
}

/** A section that comes again adds to the first, and a later value wins. */
function mergeSections(sections: readonly Section[]): Map<string, Section> {
  return new Map([...Map.groupBy(sections, ({ name }) => name)].map(([name, parts]) => [
    name,
    { name, at: parts[0].at, entries: parts.flatMap(({ entries }): Entry[] => entries) },
  ]));
}

function readGroups(
  groups: readonly Options[],
  remarks: Remark[],
): Map<string, { name: string; priority: number }> {
  const byProgram = new Map<string, { name: string; priority: number }>();
  for (const options of groups) {
    const group = {
      name: options.section.name.slice("group:".length).trim(),
      priority: options.priority(remarks),
    };
    const programs = literalOf(options.text("programs") ?? []);
    if (!programs) {
      throw new RcError("failure", "this group names no programs", {
        at: options.section.at,
        fix: "add programs=",
      });
    }
    for (const program of programs.split(",")) byProgram.set(program.trim(), group);
    remarks.push(...options.unused("supervisord has no such option"));
  }
  return byProgram;
}

/** Has each program follow those of the next lower priority. One that does not start holds no place. */
function order(programs: readonly { service: Imported; rank: number[] }[]): void {
  const sorted = programs.toSorted(({ rank: a }, { rank: b }) => a[0] - b[0] || a[1] - b[1]);
  let earlier: Imported[] = [];
  for (const level of Map.groupBy(sorted, ({ rank }) => rank.join()).values()) {
    const services = level.map(({ service }) => service);
    for (const { headers } of earlier.length > 0 ? services : []) {
      headers.push([
        "REQUIRE",
        earlier.map(({ name }) => name).join(" "),
      ]);
    }
    const sureToStart = services.some(({ variables }) => !variables.has("RC_AUTOSTART"));
    earlier = sureToStart ? services : [...earlier, ...services];
  }
}
