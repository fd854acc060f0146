import { RcError, showValue, statIfAny } from "../base/mod.ts";
import { importLater } from "../lazy.ts";
import { type Program, signalName } from "../os/mod.ts";
import type { Captured, Exit } from "../os/process/mod.ts";
import { showDuration } from "./forms.ts";
import { type Launch, programOf } from "./launch.ts";

/** Runs a short program for at most `timeout` milliseconds. A supervisor brings its own. */
export type Ask = (program: Program, timeout: number) => Promise<Captured>;

/** The {@link Ask} of a process that has nothing else to do meanwhile. */
export const askAndWait: Ask = async (program, timeout) =>
  (await importLater("./os/process/mod.ts"))
    .capture(program, timeout);

/** `exited with status 1`, or `was killed by SIGTERM`. */
export function showExit({ status, signal }: Exit): string {
  return signal ? `was killed by SIG${signalName(signal)}` : `exited with status ${status}`;
}

/** Runs a stub to learn about it. It runs as the service's user, who may be able to edit it. */
export function askStub<Answer>(
  launch: Launch,
  { argv, env }: Pick<Program, "argv" | "env">,
  ask: (program: Program, timeout: number) => Answer,
): Answer {
  const credentials = Deno.uid() === 0 ? launch.credentials : undefined;
  const { groupIsImplied } = programOf(launch);
  // A script's pidfile may be relative to its folder.
  const { chdir, stubTimeout } = launch.settings;
  const inFolder = launch.script && chdir !== undefined && statIfAny(chdir);
  return ask(
    { argv, env, credentials, groupIsImplied, chdir: inFolder ? chdir : undefined },
    stubTimeout,
  );
}

/** The error for a question that a stub did not answer. */
export function unanswered(
  launch: Launch,
  question: string,
  { exit, stderr }: Captured,
  fix: string,
): RcError {
  if (!exit) {
    const message = `${launch.stub} ${question} timed out after ${
      showDuration(launch.settings.stubTimeout)
    }`;
    return new RcError("unbound", message, {
      kind: "unanswered",
      fix: `${fix}, or raise RC_STUB_TIMEOUT`,
    });
  }
  const said = stderr.trim().split("\n").at(-1);
  const message = `${launch.stub} ${question} ${showExit(exit)}${
    said ? `: ${showValue(said)}` : ""
  }`;
  return new RcError("unbound", message, { kind: "unanswered", fix });
}

/** The variables that a foreign stub wants, as it names them. */
export async function askForVariables(launch: Launch, ask: Ask): Promise<string[]> {
  const path = launch.stub.includes("/") ? launch.stub : `./${launch.stub}`;
  const answer = await askStub(launch, { argv: [path, "rcvar"], env: launch.env }, ask);
  if (answer.exit?.status !== 0) {
    throw unanswered(launch, "rcvar", answer, "make it print the variables it wants and exit 0");
  }
  return [...new Set(answer.stdout.match(/\S+/g))].sort();
}
