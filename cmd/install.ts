import { absolute, RcError, within } from "../lib/base/mod.ts";
import {
  bundleLibc,
  install,
  type Item,
  LIBC_FOLDER,
  runsOnOwnLibc,
  type Unit,
  unitItems,
  variablesSetIn,
} from "../lib/install/mod.ts";
import { selfCommand } from "../lib/os/mod.ts";
import { subrText } from "../lib/subr/mod.ts";
import { MAN_MARK, manPages } from "./support/man_pages.ts";
import { printLines, warn } from "./support/output.ts";
import { homeFolder, unitFor } from "./support/unit.ts";
import { type Call, COMMANDS } from "./table.ts";

/** scripts/rc holds this, and through this line so does the compiled binary. */
const PROGRAM_MARK = "rc-supervisor-launcher";

/** rc.subr starts with this. */
const SUBR_MARK = "rc.subr for Linux, as printed by `rc subr`";

const UNIT_FLAGS = ["user", "unit", "rc-conf-path", "rc-d-path", "control-sock"];

/** Some files, by their paths on the system that will run them, and what to say once they are in place. */
interface Part {
  readonly items: readonly Item[];
  readonly done: readonly string[];
}

/** `rc install`. */
export function run(call: Call): number {
  const { flags } = call;
  const stray = flags.has("systemd") ? undefined : UNIT_FLAGS.find((name) => flags.has(name));
  if (stray) throw new RcError("usage", `--${stray} is for a unit`, { fix: "add --systemd" });
  const root = (flags.get("root") ?? "").replace(/\/+$/, "");
  const prefix = absolute(
    flags.get("prefix") ?? (flags.has("user") ? within(homeFolder(), ".local") : "/usr/local"),
  );
  const program = within(prefix, "bin/rc");
  const parts = [
    Deno.build.standalone ? binary(call, root, program) : linkToSource(call, root, program),
    namesAndManual(root, prefix),
    ...flags.has("subr") ? [subr(root, program)] : [],
    ...flags.has("systemd") ? [systemd(root, unitFor(call, root, program))] : [],
  ];
  const items = parts.flatMap(({ items }) => items);
  install(items.map((item) => ({ ...item, path: root + item.path })), flags.has("force"));
  printLines(parts.flatMap(({ done }) => done));
  return 0;
}

function binary({ flags }: Call, root: string, path: string): Part {
  const program = Deno.readFileSync(selfCommand()[0]);
  const libraries = flags.has("with-libc") || runsOnOwnLibc() ? [...bundleLibc(program)] : [];
  return {
    items: [
      ...libraries.map(([name, program]) => ({
        path: within(LIBC_FOLDER, name),
        program,
        mark: "",
      })),
      { path, program, mark: PROGRAM_MARK },
    ],
    done: [
      `installed ${root}${path}`,
      ...libraries.length > 0 ? [`installed its C library in ${root}${LIBC_FOLDER}`] : [],
    ],
  };
}

function linkToSource({ flags }: Call, root: string, path: string): Part {
  if (flags.has("with-libc")) {
    throw new RcError("failure", "--with-libc needs the compiled binary, and this rc is source", {
      fix: "npm run compile, then dist/rc install",
    });
  }
  const [link] = selfCommand();
  return {
    items: [{ path, link, mark: PROGRAM_MARK }],
    done: [`installed ${root}${path}, as a link to ${link}`],
  };
}

function namesAndManual(root: string, prefix: string): Part {
  // Only rc.d scripts want `daemon`, and Debian has a program of that name.
  const names = COMMANDS.flatMap(({ links = [] }) => links).filter((name) => name !== "daemon");
  const manual = within(prefix, "share/man");
  return {
    items: [
      ...names.map((name) => ({ path: within(prefix, `bin/${name}`), link: "rc" })),
      ...[...manPages()].map(([name, text]) => ({
        path: `${manual}/man1/${name}`,
        text,
        mark: MAN_MARK,
      })),
    ],
    done: [`linked to it: ${names.join(", ")}`, `installed man pages in ${root}${manual}`],
  };
}

function subr(root: string, program: string): Part {
  return {
    items: [
      { path: "/etc/rc.subr", text: subrText(), mark: SUBR_MARK },
      { path: "/usr/sbin/daemon", link: program, mark: PROGRAM_MARK },
    ],
    done: [`installed ${root}/etc/rc.subr and ${root}/usr/sbin/daemon`],
  };
}

function systemd(root: string, unit: Unit): Part {
  const items = unitItems(unit, root), user = unit.userConfig !== undefined;
  const dropped = variablesSetIn(root + items[0].path).filter((name) =>
    !unit.environment.has(name)
  );
  if (dropped.length > 0) {
    warn(
      `the new unit does not set ${
        dropped.join(", ")
      }, as the old one did; to keep that, give the flag again`,
    );
  }
  const systemctl = user ? "systemctl --user" : "systemctl";
  const next = [
    `to start it now: ${systemctl} daemon-reload && ${systemctl} start ${unit.name}`,
    ...user ? ["to have it start at boot, and not at your login: loginctl enable-linger"] : [],
  ];
  const done = `installed and enabled ${root}${items[0].path}, for ${unit.folder}`;
  return { items, done: [done, ...root === "" ? next : []] };
}
