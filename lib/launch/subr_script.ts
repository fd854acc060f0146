// Loaded only when a configuration has an rc.subr script.

import { digest, RcError } from "../base/mod.ts";
import { parseStatements, readTextFile } from "../conf/mod.ts";
import { type Program, selfCommand } from "../os/mod.ts";
import { isAlive } from "../os/process/proc.ts";
import { parseQuery, QUERY_ARGS, scriptCommand, type ScriptFacts } from "../subr/mod.ts";
import { type Draft, type Launch, programOf } from "./launch.ts";
import { type Ask, askStub, unanswered } from "./questions.ts";

/** The process that runs a launch's script with `args`. */
export function scriptProgram(launch: Launch, args: readonly string[]): Program {
  const options = { confPath: launch.script?.confPath, self: selfCommand() };
  const { argv, env } = scriptCommand(launch.stub, [...args], options);
  return { ...programOf(launch, argv), env: new Map([...launch.env, ...env]) };
}

/** What a script says of itself now: one record for each of its profiles. */
export async function queryScript(launch: Launch, ask: Ask): Promise<ScriptFacts[]> {
  const answer = await askStub(launch, scriptProgram(launch, QUERY_ARGS), ask);
  const facts = parseQuery(answer.stdout);
  if (answer.exit && facts.length > 0) return facts;
  const broken = /ERROR: (.*) is not valid sh/.exec(answer.stderr)?.[1];
  if (broken !== undefined) throw invalidFile(broken);
  throw unanswered(
    launch,
    "did not reach run_rc_command; it",
    answer,
    'end it with run_rc_command "$1"',
  );
}

function invalidFile(file: string): RcError {
  const problems: RcError[] = [];
  parseStatements(readTextFile(file), problems);
  const unclosed = problems.find(({ message }) => /quote|closed|well-formed/.test(message));
  return new RcError(
    "unbound",
    `this file is not valid sh${unclosed ? `: ${unclosed.message}` : ""}`,
    {
      kind: "unanswered",
      at: unclosed?.at ?? { file },
      fix: unclosed?.fix ?? "look for an unclosed quote or bracket",
    },
  );
}

/** The live processes that a script's own `status` names, as pg_ctl's does with `(PID: 123)`. */
export async function pidsInStatus(launch: Launch, ask: Ask): Promise<number[]> {
  const { exit, stdout } = await askStub(launch, scriptProgram(launch, ["onestatus"]), ask);
  const pids = [...stdout.matchAll(/\bpid[:= ]{1,2}(\d+)/gi)].map(([, pid]) => Number(pid));
  return exit?.status === 0 ? pids.filter((pid) => pid > 1 && isAlive(pid)) : [];
}

/** Completes a script's launch with what only the script can tell. */
export async function resolveScript({ launch, scope }: Draft, ask: Ask): Promise<Launch> {
  const facts = await queryScript(launch, ask);
  const enabled = facts.filter(({ enabled }) => enabled);
  const hasProcess = !launch.settings.oneshot && enabled.some(({ hasProcess }) => hasProcess);
  // Like any one-shot, it has no time limit unless it is given one.
  const unlimited = !hasProcess && !scope.get("RC_READY_TIMEOUT");
  return {
    ...launch,
    settings: unlimited ? { ...launch.settings, readyTimeout: 0 } : launch.settings,
    position: enabled.length === 0 ? "NO" : launch.position,
    variables: [...new Set(facts.flatMap(({ variables }) => variables))].sort(),
    revision: digest([launch.revision, ...enabled.map(({ fingerprint }) => fingerprint)].join()),
    script: {
      confPath: launch.script?.confPath,
      rcvar: facts[0].rcvar,
      hasProcess,
    },
  };
}
