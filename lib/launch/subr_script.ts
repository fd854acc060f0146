// Loaded only when a configuration has an rc.subr script.

import { digest } from "../base/mod.ts";
import { type Program, selfCommand } from "../os/mod.ts";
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
  throw unanswered(
    launch,
    "did not reach run_rc_command; it",
    answer,
    'end it with run_rc_command "$1"',
  );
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
