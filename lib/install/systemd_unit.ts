import { attempt, baseName, folderOf, RcError, showValue, statIfAny, within } from "../base/mod.ts";
import { readTextFile } from "../conf/mod.ts";
import type { Item } from "./install.ts";

/** A unit that runs `rc supervise`. */
export interface Unit {
  /** Without `.service`. */
  readonly name: string;
  /** For a user's systemd, the folder of that user's configuration, such as `~/.config`. */
  readonly userConfig?: string;
  readonly program: string;
  readonly folder: string;
  readonly environment: ReadonlyMap<string, string>;
}

const LONGEST_NAME = 200;

/** `rc-shop` for the folder `/srv/shop`. */
export function unitNameFor(folder: string): string {
  const words = baseName(folder).match(/[A-Za-z0-9_.]+/g) ?? ["supervisor"];
  return ["rc", ...words].join("-").slice(0, LONGEST_NAME);
}

/** The unit's file, and the link that `systemctl enable` would make. `root` holds the system. */
export function unitItems(unit: Unit, root: string): Item[] {
  const { name, userConfig, folder } = unit;
  if (!/^\w[\w.:-]*$/.test(name) || name.length > LONGEST_NAME) {
    throw new RcError("usage", `a unit cannot be called ${showValue(name)}`, {
      fix: "use letters, digits, dots, - and _",
    });
  }
  const [file, kind] = [`${name}.service`, userConfig === undefined ? "system" : "user"];
  // Such as rc-local.service, which ours would hide.
  if (["/lib", "/usr/lib"].some((top) => statIfAny(`${root}${top}/systemd/${kind}/${file}`))) {
    throw new RcError("failure", `the system has a ${file} of its own`, {
      fix: "choose another name with --unit",
    });
  }
  const path = within(userConfig ?? "/etc", `systemd/${kind}/${file}`);
  const target = userConfig === undefined ? "multi-user.target" : "default.target";
  // With the folder in it, the unit of another folder counts as someone else's.
  const mark = `# Written by rc install for ${JSON.stringify(folder)}.`;
  const fix = "choose another name with --unit, or replace it with --force";
  const text = unitText(unit, mark, target), twin = twinOf(root + path, text);
  if (twin) {
    throw new RcError("failure", `${twin} runs this folder already, on the same socket`, {
      fix: `rewrite that one with --unit ${
        baseName(twin)
      }, remove it, or give this one its own --control-sock`,
    });
  }
  return [
    { path, text, mark, fix },
    { path: `${folderOf(path)}/${target}.wants/${file}`, link: path, mark, fix },
  ];
}

/** The variables that a unit's file sets, if there is one. */
export function variablesSetIn(path: string): string[] {
  return textOf(path).match(/(?<=^Environment="?)\w+(?==)/gm) ?? [];
}

/** Another of our units, beside `path`, whose supervisor would keep that of `text` from starting. */
function twinOf(path: string, text: string): string | undefined {
  const identity = (unit: string) =>
    unit.match(/^(# Written by rc install |Environment="?RC_CONTROL_SOCK=).*/gm)?.join("\n");
  let entries: Deno.DirEntry[];
  try {
    entries = [...Deno.readDirSync(folderOf(path))];
  } catch {
    return undefined;
  }
  return entries.filter(({ name, isFile }) => isFile && name.endsWith(".service"))
    .map(({ name }) => within(folderOf(path), name))
    .find((other) =>
      baseName(other) !== baseName(path) && identity(textOf(other)) === identity(text)
    );
}

function textOf(path: string): string {
  const file = attempt(() => readTextFile(path));
  return file instanceof RcError ? "" : file.text;
}

function unitText({ name, program, folder, environment }: Unit, mark: string, target: string) {
  refuse(program, /["'\\\p{Cc}\p{Cs}]/u, "choose another --prefix");
  refuse(folder, /[\p{Cc}\p{Cs}]/u, "rename the folder");
  for (const value of environment.values()) refuse(value, /[\p{Cc}\p{Cs}]/u, "rename it");
  // Neither of these takes quotes, and both would lose a blank or a backslash at the end.
  const ending = /[\\ ]$/.test(folder) ? "/" : "";
  const lines = [
    "[Unit]",
    `Description=rc in ${folder}${ending}`,
    "After=network.target",
    "StartLimitIntervalSec=0",
    "",
    "[Service]",
    "Type=notify",
    `WorkingDirectory=${folder}${ending}`,
    ...[...environment].map((entry) => `Environment=${quoted(entry.join("="))}`),
    `ExecStart=${quoted(program)} supervise`,
    `ExecReload=${quoted(program)} reload`,
    "Restart=on-failure",
    "RestartSec=5",
    "# rc alone gets TERM, and stops the services in order.",
    "KillMode=mixed",
    "# rc traces processes by cgroups below this one, and restarts what runs out of memory.",
    "Delegate=yes",
    "OOMPolicy=continue",
    "",
    "[Install]",
    `WantedBy=${target}`,
  ];
  const heading = `${mark}\n# To keep a change, make it with systemctl edit ${name}.\n`;
  return `${heading}${lines.join("\n").replaceAll("%", "%%")}\n`;
}

function quoted(word: string): string {
  return /^[\w%+=:,./-]+$/.test(word) ? word : `"${word.replace(/["\\]/g, "\\$&")}"`;
}

function refuse(text: string, forbidden: RegExp, fix: string): void {
  if (!forbidden.test(text)) return;
  throw new RcError("failure", `a systemd unit cannot name ${showValue(text)}`, { fix });
}
