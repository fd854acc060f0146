import { type Command, commandProgram, type HookVariables, type Launch } from "../../launch/mod.ts";
import { failureOf, type Probing } from "./probes.ts";
import type { RunContext } from "./run.ts";

/** Runs `RC_STOP`, `RC_RELOAD` or `RC_ON_FAILURE`. What it prints goes to the service's log. */
export function runHook(
  { helpers, logger }: Pick<RunContext, "helpers" | "logger">,
  launch: Launch,
  command: Command,
  variables: HookVariables,
  timeout: number | undefined,
): Probing {
  let cancelled = false;
  const helper = helpers.run(commandProgram(launch, command, variables), timeout, false);
  const result = helper.result.then((captured) => {
    logger.write(launch.name, captured.stdout, "stdout");
    logger.write(launch.name, captured.stderr, "stderr");
    return failureOf(command, captured, cancelled ? undefined : timeout);
  });
  return { result, cancel: () => (cancelled = true, helper.cancel()) };
}
