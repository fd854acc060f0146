import { asRcError, attempt, type Location, RcError, statIfAny } from "../base/mod.ts";
import type { Position, Scope } from "../conf/mod.ts";
import {
  commandOf,
  type Draft,
  type Launch,
  programLabel,
  programOf,
  type Resolver,
  SETTINGS,
  stubVariables,
} from "../launch/mod.ts";
import { enabledWithoutService } from "../launch/variable_use.ts";
import { findExecutable } from "../os/mod.ts";
import type { Stub } from "../stubs/mod.ts";
import { OWN_NAME } from "../supervisor/logs/format.ts";
import { prefixOf } from "../words/mod.ts";
import type { Findings } from "./findings.ts";
import { checkCommandSyntax } from "./shell_syntax.ts";
import { firstLineOf } from "./places.ts";
import { ReferenceChecker } from "./references.ts";

/** What is known of a service after trying to resolve it. */
export interface Checked {
  readonly name: string;
  readonly position: Position;
  readonly stub?: Stub;
  readonly scope?: Scope;
  /** Complete only if `resolved`. */
  readonly launch?: Launch;
  readonly resolved?: boolean;
  /** A user, group or file that is not there, and what follows from that. Not yet reported. */
  readonly lacking?: readonly RcError[];
}

/** Resolves every service with the supervisor's resolver, and checks what it would run. */
export async function checkServices(resolver: Resolver, findings: Findings): Promise<Checked[]> {
  const names = resolver.names();
  const services: Checked[] = [];
  const stubs = new Set<Stub>();
  const references = new ReferenceChecker(resolver.conf, findings);
  const programs = new ProgramChecker(findings);
  for (const name of [...names, ...enabledWithoutService(resolver, names)]) {
    const found = resolver.switchOf(name);
    if (found?.problem) findings.include(found.problem);
    const position = found?.position ?? "YES";
    const draft = attempt(() => resolver.draft(name));
    if (draft instanceof RcError) {
      // Duplicates are reported with the files.
      if (draft.fault !== "duplicate-stub") {
        findings.include(draft, position === "NO" ? "warning" : "error");
      }
      services.push({ name, position });
      continue;
    }
    const { stub, scope, problems } = draft;
    if (!stubs.has(stub)) {
      stubs.add(stub);
      for (const problem of stub.problems) findings.include(problem);
      if (stub.kind === "rcscript" && stub.template) {
        checkCommandSyntax(stub.template, resolver.conf, findings);
      }
    }
    let launch = draft.launch, resolved = false;
    const lacking: RcError[] = [];
    if (position === "NO") {
      // A service that is off may lack its variables, but a bad setting will not mend itself.
      for (const problem of problems) {
        if (problem.kind === "bad-setting" || problem.kind === "bad-expansion") {
          findings.include(problem, "warning");
        }
      }
    } else if (problems.length > 0) {
      // A value may be lacking only because the user or the file is.
      const hostLacks = problems.some(isOfHost);
      for (const problem of problems) {
        const follows = problem.kind === "unset" || problem.kind === "bad-expansion";
        if (hostLacks && (isOfHost(problem) || follows)) lacking.push(problem);
        else findings.include(problem);
      }
    } else {
      try {
        if (draft.asks) launch = await resolver.complete(draft);
        resolved = true;
      } catch (error) {
        for (const problem of [asRcError(error), ...problems]) {
          findings.include(problem.as(problem.fault, firstLineOf(stub)));
        }
      }
    }
    if (launch.position !== "NO") {
      if (name === OWN_NAME) {
        findings.warn(
          `the lines of a service named ${name} look like the supervisor's own`,
          found?.at ?? firstLineOf(stub),
          "rename it, or use --log-format json, which tells them apart",
        );
      }
      programs.check(draft);
      checkProbesOfHeldSockets(draft, findings);
    }
    references.check({ ...draft, launch }, found?.at);
    services.push({ name, position: launch.position, stub, scope, launch, resolved, lacking });
  }
  return services;
}

function checkProbesOfHeldSockets(
  { launch: { settings }, scope }: Draft,
  findings: Findings,
): void {
  for (const key of ["ready", "health"] as const) {
    const probe = settings[key], { variable } = SETTINGS[key];
    if (
      probe?.kind !== "tcp" ||
      !settings.listen.some((held) => "port" in held && held.port === probe.port)
    ) continue;
    findings.warn(
      `${variable} proves nothing: the supervisor holds port ${probe.port} open (RC_LISTEN)`,
      scope.winner(variable)?.assignment,
      'use RC_READY="notify", or an exec: or http:// probe',
    );
  }
}

function isOfHost({ kind }: RcError): boolean {
  return kind === "unknown-user" || kind === "unknown-group" || kind === "missing-file";
}

const LONGEST_ARGUMENT = 128 * 1024;

/** Looks for the programs that services name, each one once. */
class ProgramChecker {
  readonly #found = new Map<string, boolean>();

  constructor(readonly findings: Findings) {}

  check({ launch, scope, stub }: Draft): void {
    const { settings, argv } = launch;
    const placeOf = (variable: string) => scope.winner(variable)?.assignment;
    if (settings.chdir !== undefined && !statIfAny(settings.chdir)?.isDirectory) {
      this.findings.warn(
        `the folder ${launch.labels.chdir} does not exist`,
        placeOf("RC_CHDIR"),
        "create it before the service starts",
      );
    }
    if ([...argv, ...launch.env.values()].some(({ length }) => length >= LONGEST_ARGUMENT)) {
      const message = `${launch.name} has an argument or variable over Linux's limit of 128 KiB`;
      this.findings.error(message, stub.template?.at, "pass large data in a file");
    }
    const wrapped = launch.kind === "rcscript" ? launch.revision !== "" : argv[0] !== launch.stub;
    if (argv[0]) {
      this.#find(launch, argv[0], "error", wrapped ? placeOf("WRAPPER") : stub.template?.at);
    }
    if (wrapped && launch.kind === "rcscript" && stub.template) {
      // The wrapper may change PATH, or enter a container.
      const [program] = commandOf(
        stub.template,
        stubVariables(prefixOf(launch.name), scope),
        [],
        [],
      );
      if (program) this.#find(launch, program, "warn", stub.template.at);
    }
    for (const key of ["ready", "health", "prepare", "stop", "reload", "onFailure"] as const) {
      const command = settings[key];
      if (command?.kind !== "exec") continue;
      const at = placeOf(SETTINGS[key].variable);
      this.#find(launch, command.argv[0], "error", at, programLabel(command));
    }
  }

  #find(
    launch: Launch,
    program: string,
    severity: "error" | "warn",
    at: Location | undefined,
    label = program,
  ): void {
    const key = [program, launch.env.get("PATH"), launch.settings.chdir].join("\0");
    if (!this.#found.has(key)) {
      this.#found.set(key, findExecutable(programOf(launch, [program])) !== undefined);
    }
    if (this.#found.get(key)) return;
    const [message, fix] = /^\w+=/.test(program)
      ? [
        `${label} is taken as the program: there is no shell`,
        "put env before it, or use RC_ENV",
      ]
      : /^(exec|cd|export|source)$|\s/.test(program)
      ? [
        `${JSON.stringify(label)} is not on PATH: it needs a shell`,
        "use sh -c '...', or RC_CHDIR and RC_ENV",
      ]
      : program.includes("/")
      ? [`the command ${label} is not an executable file`, "correct the path, or chmod +x it"]
      : [`the command ${label} is not on PATH`, "install it, or give its full path"];
    this.findings[severity](message, at, fix);
  }
}
