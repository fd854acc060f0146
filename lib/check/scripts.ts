// What rc.subr scripts need and do not find, and mistakes in the files that only they read.

import { attempt, RcError, statIfAny } from "../base/mod.ts";
import { assignmentsIn, parseStatements, readTextFile, truthOf } from "../conf/mod.ts";
import type { Launch, Resolver } from "../launch/mod.ts";
import { ScriptView } from "../launch/script_view.ts";
import { DEFAULT_PATH, findExecutable } from "../os/mod.ts";
import { type Invocation, invocationsIn, parseShell } from "../shell/mod.ts";
import type { Stub } from "../stubs/mod.ts";
import { prefixOf } from "../words/mod.ts";
import type { Findings } from "./findings.ts";
import { placeIn } from "./places.ts";
import type { Checked } from "./services.ts";
import { checkStrayCommands } from "./stray_commands.ts";

const words = (text: string) => new Set(text.split(/\s+/));

/** Programs of FreeBSD's base system. */
const PROGRAMS = words(
  `bectl bhyve bhyvectl camcontrol chflags cpuset devfs fetch freebsd-version geli
  gpart idprio ifconfig ipfw jail jexec jls jot kenv kldconfig kldload kldstat kldunload lockf md5 mdconfig
  mdmfs mount_nullfs mtree newfs newsyslog ngctl pfctl pkg procstat protect pw pwait rctl rtprio setfib
  sha1 sha256 sha512 sockstat swapinfo sysctl sysrc usbconfig vidcontrol zfs zpool`,
);
/** Functions of its rc.subr and network.subr that ours does not have. */
const FUNCTIONS = words(`afexists check_namevarlist check_required_after check_required_before
  devfs_apply_ruleset devfs_domount devfs_init_rulesets devfs_rulesets_from_file devfs_set_ruleset
  geli_make_list get_if_var ifconfig_getargs ifexists ifn_start ifn_stop ipv6if list_net_interfaces
  mount_critical_filesystems mount_md root_hold_wait sort_lite stop_boot _find_processes _run_rc_doit
  _run_rc_killcmd _run_rc_postcmd _run_rc_precmd`);
const LIBRARY = /^\/(etc\/\w+\.subr|usr\/share\/bsdconfig\/.*)$/;
/** Its kernel's names for sysctl. Linux's start with kernel, vm, fs, net.ipv4 and so on. */
const SYSCTL_NAME = /^["']?((?:kern|hw|security|machdep|vfs|compat|net\.inet6?|net\.link)\.[\w.]*)/;

/** Checks every script, on or off: one is best checked before it is enabled. */
export function checkScripts(
  resolver: Resolver,
  services: readonly Checked[],
  findings: Findings,
): void {
  for (const { stub, launch, resolved } of services) {
    if (stub?.kind !== "rc.subr" || !launch) continue;
    checkCommands(stub, launch, findings);
    const problem = resolved && attempt(() => checkOwnFiles(resolver, launch, findings));
    if (problem instanceof RcError) findings.include(problem, "warning");
  }
}

function checkCommands({ file }: Stub, launch: Launch, findings: Findings): void {
  const { commands, functions } = parseShell(file.text);
  const env = new Map([["PATH", `${launch.env.get("PATH")}:${DEFAULT_PATH}`]]);
  // As in KLDLOAD=/sbin/kldload.
  const named = commands.flatMap(({ assignments }) => assignments).flatMap(
    ({ text, start }): Invocation[] => {
      const path = /^\w+=["']?((?:\/usr)?\/s?bin\/[\w-]+)(?:["' ]|$)/.exec(text)?.[1];
      return path ? [{ program: { text: path, start }, args: [], indirect: true }] : [];
    },
  );
  for (const { program, args } of [...invocationsIn(commands), ...named]) {
    const warn = (what: string, fix: string) =>
      findings.warn(what, placeIn(file, program.start), fix);
    const path = /^\$\{?SYSCTL(_[NW])?\}?$/.test(program.text) ? "sysctl" : program.text;
    const name = path.replace(/^(\/usr)?\/s?bin\//, ""),
      sourced = args[0]?.text.replace(/["']/g, "");
    const key = name === "sysctl" &&
      args.map(({ text }) => SYSCTL_NAME.exec(text)?.[1]).find(Boolean);
    if (functions.includes(path)) continue;
    if (key) {
      warn(
        `only FreeBSD's kernel has ${key}`,
        "replace it, unless the script copes with no answer",
      );
    } else if (FUNCTIONS.has(path)) {
      warn(
        `${path} is a function that only FreeBSD has`,
        "define it in the script, or remove the call",
      );
    } else if (PROGRAMS.has(name) && !findExecutable({ argv: [path], env })) {
      warn(
        `${path} is a FreeBSD command that this machine lacks`,
        "install or replace it, unless that line never runs",
      );
    } else if (
      path === "." && LIBRARY.test(sourced) && sourced !== "/etc/rc.subr" && !statIfAny(sourced)
    ) {
      warn(`${sourced} is a library that only FreeBSD has`, "remove the line, and what uses it");
    }
  }
}

function checkOwnFiles(resolver: Resolver, launch: Launch, findings: Findings): void {
  const rcvar = launch.script?.rcvar;
  const { variables, files } = new ScriptView(resolver, launch).read(rcvar ? [rcvar] : []);
  const on = variables.get(rcvar ?? "");
  if (on?.assignments.length && truthOf(on.value) === undefined && !/^(none)?$/i.test(on.value)) {
    findings.warn(
      `${rcvar} is ${JSON.stringify(on.value)}, so ${launch.name} is off`,
      on.assignments[0],
      "use YES or NO",
    );
  }
  const native = new RegExp(`^(${prefixOf(launch.name)}_)?RC_|_(ENABLED|ALIASES)$`);
  for (const path of files.filter((path) => !resolver.conf.layers.files.has(path))) {
    const file = readTextFile(path);
    checkStrayCommands(file, findings);
    for (const at of assignmentsIn(parseStatements(file, []))) {
      if (!native.test(at.name) || at.name === rcvar) continue;
      findings.warn(
        `${at.name} does nothing here: only scripts read this file`,
        at,
        "move it to a file of the rc.conf path",
      );
    }
  }
}
