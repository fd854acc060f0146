// A Procfile, as Heroku and foreman run it: each command in a shell, with `.env` and a `PORT`.

import { folderOf, RcError, realPaths, within, workingFolder } from "../base/mod.ts";
import type { TextFile } from "../conf/mod.ts";
import { linesReadOtherwise } from "./env_files.ts";
import { linesOf, refuseAt } from "./ini.ts";
import { type Import, type Imported, newService, type Text } from "./model.ts";
import { SHLEX, splitText } from "./shell_words.ts";

const [FIRST_PORT, PORT_STEP] = [5000, 100];
/** Words that only a shell can run. */
const SHELL_WORD =
  /^(\w+=|[.:!]$|(cd|exec|export|source|set|unset|eval|if|for|while|until|case|trap|umask|ulimit|command|time)$)/;

/** Reads a Procfile. */
export function readProcfile(file: TextFile): Import {
  const services: Imported[] = [];
  for (const at of linesOf(file)) {
    if (/^\s*(#|$)/.test(at.text)) continue;
    refuseAt(at, at.text);
    const [, name, command] = /^\s*([\w-]+)\s*:\s*(\S.*?)\s*$/s.exec(at.text) ?? [];
    if (name === undefined) {
      throw new RcError("failure", "this line of a Procfile is not NAME: COMMAND", {
        at,
        fix: "correct it, or start it with #",
      });
    }
    const service = newService(name, at);
    service.description = `The ${name} process.`;
    service.command = plainWords(command) ?? [["sh"], ["-c"], [command]];
    services.push(service);
  }
  const release = services.find(({ name }) => name === "release");
  const lasting = services.filter((service) => service !== release);
  const folder = folderOf(file.path), isHere = realPaths(folder)[0] === workingFolder();
  for (const service of services) {
    const { variables } = service;
    const port = FIRST_PORT + PORT_STEP * lasting.indexOf(service);
    if (service.name === "web") {
      variables.set("PORT", [{ variable: "PORT", modifier: `:-${FIRST_PORT}` }]);
    } else if (service !== release) {
      variables.set(
        "PORT",
        String(
          port === FIRST_PORT && lasting.some(({ name }) => name === "web")
            ? FIRST_PORT + PORT_STEP * lasting.length
            : port,
        ),
      );
    }
    variables.set("RC_ENV", service === release ? "*" : ["* PORT=", { variable: "PORT" }]);
    variables.set("RC_ENV_FILE", isHere ? "-.env" : `-${folder}/.env`);
    if (!isHere) variables.set("RC_CHDIR", folder);
    if (service === release) variables.set("RC_ONESHOT", "YES").set("RC_RESTART", "never");
    else {
      // A shell in between would not pass a signal on.
      variables.set("RC_INCREMENT", "PORT").set("RC_KILL", "all").set("RC_STOP_TIMEOUT", "30s");
      if (release) variables.set("RC_REQUIRE", release.name);
    }
  }
  const remarks = linesReadOtherwise(
    within(folder, ".env"),
    /^[^#=]+=\s*".*\\n/,
    "rc keeps \\n as it is written; break the line inside the quotes instead",
  );
  return { services, remarks };
}

/** The words of a command that needs no shell: it has at most quotes, and `$PORT`. */
function plainWords(command: string): Text[] | undefined {
  const pieces = command.split(/\$PORT\b|\$\{PORT\}/);
  const text = pieces.flatMap((piece, index): Text =>
    index > 0 ? [{ variable: "PORT", splits: true }, piece] : [piece]
  );
  const unsafe = /[$`\\|&;<>(){}*?[\]~#]/.test(pieces.join("")) ||
    (pieces.length > 1 && command.includes("'"));
  const words = unsafe ? undefined : splitText(text, SHLEX);
  return words && !SHELL_WORD.test(String(words[0][0])) ? words : undefined;
}
