// What black-box tests share. They run RC_BIN if it is set, else scripts/rc.
import assert from "node:assert/strict";
import { dirname, join, resolve } from "node:path";

export const ROOT = resolve(import.meta.dirname, "../..");
export const RC = resolve(Deno.env.get("RC_BIN") ?? join(ROOT, "scripts/rc"));
const LINKS = [
  "rc",
  "rc script",
  "rcscript",
  "rcdebug",
  "rcexamine",
  "rcinvoke",
  "rclist",
  "rcvar",
  "rccat",
  "rustrc",
];
const SYSTEM_PATH = `${Deno.env.get("PATH")}:/usr/local/sbin:/usr/sbin:/sbin`;
const decoder = new TextDecoder();
/** Another Deno for rc, such as an emulated one. The clients that tests poll with keep ours, for speed. */
const OTHER_DENO = Deno.env.get("RC_TEST_DENO");
/** An emulated rc takes many seconds to start, so every wait may take this many times as long. */
const SLOWNESS = OTHER_DENO ? 5 : 1;
/** The tests that it cannot serve. */
const EXCEPTED = Deno.env.has("RC_TEST_EXCEPT")
  ? RegExp(Deno.env.get("RC_TEST_EXCEPT"))
  : undefined;
const CLIENTS = ["status", "start", "stop", "restart", "reload", "signal", "logs", "shutdown"];

/** An rcscript stub. */
export const stub = (command, headers = "") =>
  `#!/usr/bin/env rcscript\n${headers}\nDESCRIBE=A test service.\nCOMMAND=${command}\n`;

/** The words that run a command on a kernel that lacks something; see sandboxed.py. */
export const sandboxed = (rule) => [join(ROOT, "tests/support/sandboxed.py"), rule];

/** Put this before a command to give it a terminal; see terminal.py. */
export const TERMINAL = ["/usr/bin/python3", join(ROOT, "tests/support/terminal.py")];

/** A value for RC_DENO that runs rc on ARM64. npm needs its own settings to fetch that Deno. */
export async function arm64Deno() {
  const path = join(ROOT, "scripts/deno-arm64");
  const { success, stderr } = await new Deno.Command(path, { args: ["--version"] }).output();
  assert.ok(success, decoder.decode(stderr));
  return path;
}

/** Waits until `condition` gives something truthy, and returns that. An exception means "not yet". */
export async function until(what, condition, patience = 30_000) {
  const deadline = performance.now() + patience * SLOWNESS;
  for (let pause = 5, failure = "";; pause = Math.min(pause * 1.5, 100)) {
    try {
      const result = await condition();
      if (result) return result;
    } catch (error) {
      failure = `: ${error.message}`;
    }
    assert.ok(performance.now() < deadline, `timed out waiting for ${what}${failure}`);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/** Whether a process exists and is no zombie. */
export function alive(pid) {
  try {
    return !/\) [ZX] /.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}

/** A loopback port that is free now, below the range that outgoing connections use. */
export function freePort() {
  for (;;) {
    const port = 12_000 + Math.floor(Math.random() * 20_000);
    try {
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      return port;
    } catch {
      continue;
    }
  }
}

/** Sends `text` to a loopback port and returns the first piece of the answer. */
export async function exchange(port, text) {
  using connection = await Deno.connect({ hostname: "127.0.0.1", port });
  await connection.write(new TextEncoder().encode(text));
  const answer = new Uint8Array(65536);
  return decoder.decode(answer.subarray(0, await connection.read(answer) ?? 0));
}

function lacks(need) {
  if (need === "root") return Deno.uid() !== 0;
  const script = {
    namespaces: "unshare --pid --fork --mount-proc true",
    cgroups: "grep -q ' cgroup2 rw' /proc/mounts",
  }[need] ?? `command -v ${need}`;
  return !new Deno.Command("sh", { args: ["-c", script], env: { PATH: SYSTEM_PATH } }).outputSync()
    .success;
}

/**
 * A test with a fresh Sandbox. `needs` lists programs, "root", "namespaces" or "cgroups"; without them the
 * test says so and is skipped, or fails if RC_TEST_NO_SKIP is set.
 */
export function test(name, body, { needs = [] } = {}) {
  if (EXCEPTED?.test(name)) return;
  const missing = needs.filter(lacks).join(", ");
  Deno.test({
    name: missing ? `${name} (skipped: needs ${missing})` : name,
    ignore: Boolean(missing) && !Deno.env.get("RC_TEST_NO_SKIP"),
    sanitizeOps: false,
    sanitizeResources: false,
    async fn(context) {
      assert.equal(missing, "", "RC_TEST_NO_SKIP allows no skip");
      const box = new Sandbox();
      try {
        await body(box, context);
      } catch (error) {
        for (const child of box.children) console.error(child.log.slice(-4000));
        throw error;
      } finally {
        await box.dispose();
      }
    },
  });
}

/** A process that a test started, and what it has printed so far. */
export class Child {
  stdout = "";
  stderr = "";
  ended = false;

  constructor(process) {
    this.process = process;
    this.pid = process.pid;
    this.drained = Promise.all(["stdout", "stderr"].map(async (name) => {
      for await (const text of process[name].pipeThrough(new TextDecoderStream())) {
        this[name] += text;
      }
    }));
    this.status = process.status.finally(() => this.ended = true);
  }

  get log() {
    return this.stdout + this.stderr;
  }

  /** Waits until the output matches. */
  sees(pattern, patience) {
    return until(`${pattern} in the output`, () => this.log.match(pattern), patience);
  }

  /** Waits for the exit, and returns its status. */
  async exit() {
    await until("the process to exit", () => this.ended);
    return (await this.status).code;
  }

  /** Signals the process and waits for its exit. */
  stop(signal = "SIGTERM") {
    if (!this.ended) Deno.kill(this.pid, signal);
    return this.exit();
  }
}

/** A temporary folder, with rc under all its names and `argv`, which prints its arguments, on PATH. */
export class Sandbox {
  children = [];

  constructor() {
    this.top = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "rc-test-" }));
    Deno.chmodSync(this.top, 0o755);
    this.dir = join(this.top, "work");
    this.bin = join(this.top, "bin");
    Deno.mkdirSync(this.dir);
    this.write({ "../bin/argv": '#!/bin/sh\nfor a; do printf "[%s]" "$a"; done; echo\n' });
    for (const name of LINKS) Deno.symlinkSync(RC, join(this.bin, name));
    this.env = {
      PATH: `${this.bin}:${SYSTEM_PATH}`,
      HOME: Deno.env.get("HOME") ?? this.top,
      LANG: "C.UTF-8",
      TMPDIR: this.top,
      RC_SUBR_DIR: this.top,
      RC_DENO: OTHER_DENO ?? Deno.execPath(),
    };
  }

  path(name) {
    return resolve(this.dir, name);
  }

  /** Writes files. Those in an rc.d or bin folder, or named *.sh, are executable; *.txt never. */
  write(files) {
    for (const [name, content] of Object.entries(files)) {
      const path = this.path(name);
      Deno.mkdirSync(dirname(path), { recursive: true });
      Deno.writeFileSync(
        path,
        typeof content === "string" ? new TextEncoder().encode(content) : content,
      );
      const executable = /(rc\.d[^/]*|\/bin)\/[^/]*$|\.sh$/.test(path) && !name.endsWith(".txt");
      Deno.chmodSync(path, executable ? 0o755 : 0o644);
    }
  }

  /** A file's text, or "" if there is none. */
  read(name) {
    try {
      return Deno.readTextFileSync(this.path(name));
    } catch {
      return "";
    }
  }

  /** Starts a program in the background. It is stopped when the test ends. */
  spawn([program, ...args], env = {}) {
    const options = { cwd: this.dir, clearEnv: true, env: { ...this.env, ...env } };
    const child = new Child(
      new Deno.Command(program, {
        args,
        ...options,
        stdin: "null",
        stdout: "piped",
        stderr: "piped",
      }).spawn(),
    );
    this.children.push(child);
    return child;
  }

  /** Runs a program to its end: { code, stdout, stderr }. */
  async run(argv, env = {}, patience = 120_000) {
    const child = this.spawn(argv, env);
    let timer;
    const late = new Promise((_, reject) => {
      timer = setTimeout(
        () => reject(new Error(`${argv.join(" ")} did not end`)),
        patience * SLOWNESS,
      );
    });
    const [{ code }] = await Promise.race([Promise.all([child.status, child.drained]), late])
      .finally(() => clearTimeout(timer));
    this.children.splice(this.children.indexOf(child), 1);
    return { code, stdout: child.stdout, stderr: child.stderr };
  }

  rc(...args) {
    return this.run(
      [RC, ...args],
      OTHER_DENO && CLIENTS.includes(args[0]) ? { RC_DENO: Deno.execPath() } : {},
    );
  }

  /** Runs rc, asserts that it succeeds, and returns its output. */
  async ok(...args) {
    const { code, stdout, stderr } = await this.rc(...args);
    assert.equal(code, 0, `rc ${args.join(" ")}: ${stdout}${stderr}`);
    return stdout;
  }

  sh(script, env = {}) {
    return this.run(["/bin/sh", "-c", script], env);
  }

  /** Starts `rc supervise` and waits until it is up. */
  async supervise(args = [], env = {}) {
    const child = this.spawn([RC, "supervise", ...args], env);
    await child.sees(/supervising/);
    return child;
  }

  /** The rows of `rc status --json`, by name. */
  async status() {
    return Object.fromEntries(
      JSON.parse(await this.ok("status", "--json")).map((row) => [row.name, row]),
    );
  }

  /** Waits until a service is in `state` and its row passes `also`. Returns the row. */
  reaches(name, state, also = () => true) {
    return until(`${name} to be ${state}`, async () => {
      const row = (await this.status())[name];
      assert.ok(row.state === state && also(row), JSON.stringify(row));
      return row;
    });
  }

  /** Waits for a file to hold a pid. */
  pidIn(name) {
    return until(`a pid in ${name}`, () => Number(this.read(name)));
  }

  /** The processes that work in this folder, which only this test can have started. */
  processes() {
    return [...Deno.readDirSync("/proc")].map(({ name }) => Number(name)).filter((pid) => {
      try {
        return pid > 0 && `${Deno.readLinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${this.top}/`);
      } catch {
        return false;
      }
    });
  }

  async dispose() {
    await Promise.all(
      this.children.map((child) => child.stop().catch(() => child.stop("SIGKILL"))),
    );
    for (const pid of this.processes()) {
      try {
        Deno.kill(pid, "SIGKILL");
      } catch {
        continue;
      }
    }
    await until("the folder to go", () => (Deno.removeSync(this.top, { recursive: true }), true));
  }
}
