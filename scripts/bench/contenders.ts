import { COMPILE_FLAGS } from "../build/flags.ts";
import { ROOT, stub, write } from "../rig.ts";

/** A supervisor, set up as its users would. Each service is the script `sv/NAME/service`. */
export interface Contender {
  readonly name: string;
  /** Writes its configuration into `folder`, and returns the command that starts it. */
  setUp(folder: string, services: string[], user?: string): string[];
  readonly env?: Record<string, string>;
  /** The signal on which it stops everything. */
  readonly stopSignal: Deno.Signal;
}

/** A form of `rc`, and an empty Deno program that starts in the same way. */
export interface RcForm extends Contender {
  readonly program: string;
  readonly empty: string;
}

const PM2 = "pm2@7.0.4";

async function succeeds(
  program: string,
  args: string[],
  env: Record<string, string> = {},
): Promise<boolean> {
  return (await new Deno.Command(program, { args, env }).output().catch(() => undefined))
    ?.success ?? false;
}

function rcForm(name: string, program: string, empty: string, env: Record<string, string>): RcForm {
  return {
    name,
    program,
    empty,
    env,
    stopSignal: "SIGTERM",
    setUp(folder, services, user) {
      for (const service of services) {
        write(`${folder}/rc.d/${service}`, stub(`${folder}/sv/${service}/service`));
      }
      const switches = services.map((service) => `${service}_ENABLED="YES"\n`).join("");
      const settings = user ? `RC_USER="${user}"\nRC_LIMITS="nofile=4096 core=0"\n` : "";
      write(`${folder}/rc.conf`, settings + switches);
      return [program, "supervise"];
    },
  };
}

/** The set-up of runit and s6, which run `sv/NAME/run`, and leave the change of user to that. */
function scanning(command: string[], changeUser: string): Contender["setUp"] {
  return (folder, services, user) => {
    for (const service of services) {
      const run = `${folder}/sv/${service}/run`;
      if (user) write(run, `#!/bin/sh\nexec ${changeUser} ${user} ./service\n`);
      else Deno.linkSync(`${folder}/sv/${service}/service`, run);
    }
    return command;
  };
}

/** rc from source and, if it has been built, the binary. `tools` is a folder that outlives the runs. */
export async function rcForms(tools: string): Promise<RcForm[]> {
  // A copy, or rc would share the pages of its executable with this script and look smaller.
  Deno.copyFileSync(Deno.execPath(), `${tools}/deno`);
  write(`${tools}/empty/scripts/rc`, Deno.readTextFileSync(`${ROOT}/scripts/rc`));
  write(`${tools}/empty/main.ts`, "");
  const forms = [
    rcForm("rc", `${ROOT}/scripts/rc`, `${tools}/empty/scripts/rc`, { RC_DENO: `${tools}/deno` }),
  ];
  const binary = `${ROOT}/dist/rc`;
  if (!await succeeds("test", ["-x", binary])) {
    console.log("The compiled binary is absent: npm run compile builds it.");
    return forms;
  }
  const version = await new Deno.Command(binary, { args: ["--version"] }).output();
  const runtime = /Deno [\d.]+/.exec(new TextDecoder().decode(version.stdout))![0];
  const offline = runtime !== `Deno ${Deno.version.deno}`;
  const compile = [
    "compile",
    ...COMPILE_FLAGS,
    "--output",
    `${tools}/empty/binary`,
    `${tools}/empty/main.ts`,
  ];
  await (offline
    ? succeeds(`${ROOT}/.cache/offline/deno`, compile, {
      DENORT_BIN: `${ROOT}/.cache/offline/denort`,
    })
    : succeeds(Deno.execPath(), compile));
  return [...forms, rcForm(`rc binary (${runtime})`, binary, `${tools}/empty/binary`, {})];
}

/** The peers that are installed. pm2 is fetched from npm. Each one that is absent is named. */
export async function peers(): Promise<Contender[]> {
  const pm2 = `${ROOT}/.cache/bench/node_modules/.bin/pm2-runtime`;
  if (!await succeeds("test", ["-x", pm2])) {
    await succeeds("npm", ["install", "--prefix", `${ROOT}/.cache/bench`, PM2]);
  }
  const all: [string, Contender][] = [
    ["runsvdir", {
      name: "runit",
      stopSignal: "SIGHUP",
      setUp: scanning(["runsvdir", "-P", "sv"], "chpst -u"),
    }],
    ["s6-svscan", {
      name: "s6",
      stopSignal: "SIGTERM",
      setUp: scanning(["s6-svscan", "-c", "2000", "sv"], "s6-setuidgid"),
    }],
    ["supervisord", {
      name: "supervisord",
      stopSignal: "SIGTERM",
      setUp(folder, services, user) {
        const programs = services.map((service) =>
          `[program:${service}]\ncommand=${folder}/sv/${service}/service\nautorestart=true\n` +
          (user ? `user=${user}\n` : "") +
          `stdout_logfile=${folder}/${service}.log\nstdout_logfile_maxbytes=0\n`
        );
        write(
          `${folder}/supervisord.conf`,
          `[supervisord]\nnodaemon=true\nminfds=8192\n${programs.join("")}`,
        );
        return ["supervisord", "-c", "supervisord.conf"];
      },
    }],
    [pm2, {
      name: "pm2",
      stopSignal: "SIGINT",
      setUp(folder, services, user) {
        const apps = services.map((name) => ({
          name,
          script: `${folder}/sv/${name}/service`,
          user,
          interpreter: "none",
        }));
        write(`${folder}/apps.json`, JSON.stringify({ apps }));
        return [
          "env",
          `PM2_HOME=${folder}/pm2`,
          "PM2_DISCRETE_MODE=true",
          "PM2_DISABLE_VERSION_CHECK=true",
          pm2,
          "apps.json",
        ];
      },
    }],
  ];
  const present: Contender[] = [];
  for (const [program, contender] of all) {
    if (await succeeds("sh", ["-c", 'command -v "$0"', program])) present.push(contender);
    else console.log(`${contender.name} is absent, and is left out.`);
  }
  return present;
}
