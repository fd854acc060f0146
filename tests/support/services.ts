// Small services for supervisor tests, and ways to talk to a supervisor without rc.
import { RC, stub, until } from "./mod.ts";

export const SLEEPER = stub("sleep 1000");

/** A stub that runs `script` with sh, with the service's prefix in $1. */
export const shell = (script, headers) =>
  stub(`sh -c '${script.replaceAll("'", `'"'"'`)}' sh \${NAME}`, headers);

/** Notes its start and its stop in the file `events`. */
export const witness = (headers) =>
  shell(
    'trap "echo stop $1 >>events; exit" TERM; echo start $1 >>events; touch $1.up; sleep 1000 & wait',
    headers,
  );

/** Writes stubs, and an rc.conf that enables all of them and then has `conf`. */
export function configure(box, stubs, conf = "") {
  const switches = Object.keys(stubs).map((name) => `${name}_ENABLED=YES\n`).join("");
  box.write({ "rc.conf": `${switches}${conf}\n` });
  for (const [name, text] of Object.entries(stubs)) box.write({ [`rc.d/${name}`]: text });
}

/** Appends a line to rc.conf. */
export const append = (box, line) => box.write({ "rc.conf": `${box.read("rc.conf")}${line}\n` });

export const lines = (text) => text.split("\n").slice(0, -1);

export const environmentOf = (pid) =>
  Object.fromEntries(
    Deno.readTextFileSync(`/proc/${pid}/environ`).split("\0").slice(0, -1).map((entry) =>
      entry.split(/=(.*)/s, 2)
    ),
  );

/** A field of /proc/PID/status. */
export const statusField = (pid, name) =>
  new RegExp(`^${name}:\\s*(.*)$`, "m").exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1]
    .trim();

/** Waits until a process has become `program`. */
export const becomes = (pid, program) =>
  until(`${pid} to be ${program}`, () => statusField(pid, "Name") === program);

export const connect = (box) => Deno.connect({ transport: "unix", path: box.path("rc.sock") });

export const descriptorsOf = (pid) =>
  [...Deno.readDirSync(`/proc/${pid}/fd`)].map(({ name }) => name).sort();

/**
 * A script that makes `../program/rc` work for any user. The checkout may lie where that user
 * cannot go, so it is mounted inside the sandbox; run this in a mount namespace.
 */
export function shareProgram(box) {
  const [home, tail] = RC.endsWith("scripts/rc")
    ? [RC.slice(0, -11), "scripts/rc"]
    : RC.split(/\/(?=[^/]*$)/);
  box.write({ "../program/home/.keep": "", "../deno": "" });
  return `mount --bind "${home}" ../program/home && ln -sf home/${tail} ../program/rc &&
    mount --bind "$RC_DENO" ../deno && export RC_DENO="${box.top}/deno"`;
}

/** Starts rc as nobody, who is given the working folder. `flags` go to setpriv. */
export function asNobody(box, args, flags = "") {
  Deno.chownSync(box.dir, 65534, 65534);
  const script = `${shareProgram(box)} && exec setpriv --reuid 65534 --regid 65534 --clear-groups \
    ${flags} env -u HOME ../program/rc ${args}`;
  return box.spawn(["unshare", "--mount", "sh", "-c", script]);
}

/** Waits until a file exists. */
export const appears = (box, name) =>
  until(`${name} to exist`, () => Deno.lstatSync(box.path(name)));

/** A line of sh that waits until a file exists. */
export const awaitFile = (name) => `until [ -e ${name} ]; do sleep 0.02; done`;
