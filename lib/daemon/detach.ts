/** Starts the command with the least that must stay behind: nothing, a shell, or a second rc. */

import { causeOf, RcError, statIfAny, toBytes } from "../base/mod.ts";
import { close, disarmDebugger, pipe, selfCommand, writeAll } from "../os/mod.ts";
import { spawnAndConfirm } from "../os/process/mod.ts";
import { takeOverTitle } from "../os/title.ts";
import { DaemonFailure } from "./failure.ts";
import { receive } from "./handshake.ts";
import { keeperWillDo, startKept } from "./keeper.ts";
import { Monitor } from "./monitor.ts";
import { type DaemonOptions, parseDaemonArgs } from "./options.ts";
import { openOutput, standardDescriptors } from "./output.ts";
import { Pidfile } from "./pidfile.ts";
import { enterAccount, MONITOR, programOf, STAY } from "./setup.ts";

type Environment = ReadonlyMap<string, string>;

/** What the monitor tells its parent, on descriptor 3. Status 0 says that the command runs. */
interface Outcome {
  status: number;
  message: string;
  fix?: string;
}

const OUTCOME_FD = 3;

/** Does what daemon(8) does with these arguments. Returns once the command runs, or throws. */
export async function runDaemon(args: string[], environment: Environment): Promise<void> {
  disarmDebugger();
  const options = parseDaemonArgs(args);
  // Containers seldom have a syslog, and the output is better left to whoever started us.
  if (!statIfAny("/dev/log")) options.syslog = undefined;
  if (environment.has(MONITOR)) return await beMonitor(options, environment);
  if (needsMonitor(options) || environment.has(STAY)) {
    return await startMonitor(args, options, environment);
  }

  enterAccount(environment);
  const program = programOf(options, environment);
  if (options.childPidfile === undefined) {
    const descriptors = standardDescriptors(options, openOutput(options));
    spawnAndConfirm(program, { descriptors });
    return;
  }
  const pidfile = new Pidfile(options.childPidfile, program.credentials?.uid);
  try {
    await startKept(program, pidfile, standardDescriptors(options, openOutput(options)));
  } catch (error) {
    pidfile.remove();
    throw error;
  }
}

function needsMonitor(options: DaemonOptions): boolean {
  const { supervisorPidfile, restartSeconds, reopen, syslog, childPidfile, user } = options;
  return Boolean(
    supervisorPidfile || restartSeconds || reopen || syslog ||
      (childPidfile && !keeperWillDo(user !== undefined)),
  );
}

async function startMonitor(args: string[], options: DaemonOptions, environment: Environment) {
  const env = new Map([...environment, [MONITOR, "yes"]]);
  const { reader, writer } = pipe();
  const descriptors = [...standardDescriptors(options), writer];
  spawnAndConfirm({ argv: [...selfCommand(), "daemon", ...args], env }, { descriptors });
  close(writer);
  const reply = await receive(reader);
  if (reply === "") throw new DaemonFailure(1, "daemon ended before it could start the command");
  const { status, message, fix }: Outcome = JSON.parse(reply);
  if (status !== 0) throw new DaemonFailure(status, message, fix);
}

async function beMonitor(options: DaemonOptions, environment: Environment): Promise<void> {
  const tell = (outcome: Outcome) => {
    writeAll(OUTCOME_FD, toBytes(JSON.stringify(outcome)));
    close(OUTCOME_FD);
  };
  let monitor: Monitor;
  try {
    const setTitle = takeOverTitle("daemon");
    enterAccount(environment);
    monitor = new Monitor(options, programOf(options, environment), setTitle);
    monitor.start();
  } catch (error) {
    const { message, fix } = error instanceof RcError
      ? error
      : new RcError("failure", causeOf(error));
    return tell({ status: error instanceof DaemonFailure ? error.status : 1, message, fix });
  }
  tell({ status: 0, message: "" });
  await monitor.follow();
}
