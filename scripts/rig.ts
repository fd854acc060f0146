// What the build, the benchmark and the soak share: folders, waiting, and looking at processes.

import { dirname, resolve } from "node:path";
import type { Reply, Request } from "../lib/supervisor/control/protocol.ts";

export const ROOT: string = resolve(import.meta.dirname!, "..");

/** Resolves after a delay. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Tries `condition` until it holds. One that throws does not hold yet, and its message is kept. */
export async function until(
  what: string,
  condition: () => unknown,
  pause = 1,
  patience = 180_000,
): Promise<void> {
  const deadline = performance.now() + patience;
  for (let failure = "";; await sleep(pause)) {
    try {
      if (await condition()) return;
    } catch (error) {
      failure = `: ${error instanceof Error ? error.message : error}`;
    }
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${what}${failure}`);
  }
}

/** Writes a file and its folder. One that starts with `#!` is executable. */
export function write(path: string, text: string): void {
  Deno.mkdirSync(dirname(path), { recursive: true });
  Deno.writeTextFileSync(path, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
}

/** An rcscript stub. */
export function stub(command: string): string {
  return `#!/usr/bin/env rcscript\nDESCRIBE=A service.\nCOMMAND=${command}\n`;
}

/** A file of /proc, or "" if the process has gone. */
export function proc(pid: number, file: string): string {
  try {
    return Deno.readTextFileSync(`/proc/${pid}/${file}`);
  } catch {
    return "";
  }
}

/** The number after `name:` in a file of /proc. */
export function procField(pid: number, file: string, name: string): number {
  return Number(new RegExp(`^${name}:\\s*(\\d+)`, "m").exec(proc(pid, file))?.[1] ?? 0);
}

/** Whether a process exists and is no zombie. */
export function alive(pid: number): boolean {
  return /\) [^ZX] /.test(proc(pid, "stat"));
}

/** The numbered entries of a folder in /proc. */
export function numbered(folder: string): number[] {
  return [...Deno.readDirSync(folder)].map(({ name }) => Number(name)).filter((number) =>
    number >= 0
  );
}

/** Whether a process works in `folder`, which only we can have caused. */
export function worksIn(folder: string, pid: number): boolean {
  try {
    return `${Deno.readLinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${folder}/`);
  } catch {
    return false;
  }
}

/** The processes that work in `folder`. */
export function processesIn(folder: string): number[] {
  return numbered("/proc").filter((pid) => worksIn(folder, pid));
}

/** Signals a process that may have just ended. */
export function signal(pid: number, name: Deno.Signal): void {
  try {
    Deno.kill(pid, name);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Runs `work` in a temporary folder, then ends what it left there and removes it. */
export async function inScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "rc-rig-" }));
  try {
    return await work(folder);
  } finally {
    await until(
      "the processes to end",
      () => processesIn(folder).map((pid) => signal(pid, "SIGKILL")).length === 0,
      20,
    );
    Deno.removeSync(folder, { recursive: true });
  }
}

/** Starts a command in `folder`, with its output in the files `output` and `errors` there. */
export function launch(
  folder: string,
  argv: string[],
  env: Record<string, string> = {},
  output = "output",
): Deno.ChildProcess {
  const args = ["-c", `exec "$@" >>${output} 2>>errors`, "sh", ...argv];
  return new Deno.Command("sh", { args, cwd: folder, env, stdin: "null" }).spawn();
}

/** Asks the supervisor in `folder`, without the cost of starting a client. */
export async function ask(folder: string, request: Request): Promise<Reply> {
  const connection = await Deno.connect({ transport: "unix", path: `${folder}/rc.sock` });
  const bytes = new TextEncoder().encode(`${JSON.stringify(request)}\n`);
  for (let sent = 0; sent < bytes.length;) sent += await connection.write(bytes.subarray(sent));
  return JSON.parse((await new Response(connection.readable).text()).split("\n")[1]);
}
