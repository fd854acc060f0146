import { ask, signal, worksIn } from "../rig.ts";
import type { Expected, Fleet } from "./fleet.ts";

/** Something that goes wrong, or that an operator does, and how often. */
export interface Fault {
  readonly weight: number;
  inflict(fleet: Fleet, victim: Expected, random: () => number): Promise<unknown>;
}

async function reload({ folder }: Fleet, expect: "plan" | "error"): Promise<void> {
  const reply = await ask(folder, { command: "reload", dry_run: false });
  if (reply[expect] === undefined) {
    throw new Error(`a reload gave no ${expect}: ${JSON.stringify(reply)}`);
  }
}

/** The command goes on while further faults come; only its arrival is waited for. */
async function command(
  { folder }: Fleet,
  command: "start" | "stop" | "restart",
  name: string,
): Promise<void> {
  using connection = await Deno.connect({ transport: "unix", path: `${folder}/rc.sock` });
  await connection.write(
    new TextEncoder().encode(`${JSON.stringify({ command, names: [name] })}\n`),
  );
  await connection.read(new Uint8Array(1));
}

function starting(verb: "start" | "restart"): Fault["inflict"] {
  return (fleet, victim) => {
    victim.stopped = false;
    return command(fleet, verb, victim.name);
  };
}

/** The faults, by name. */
export const FAULTS: Record<string, Fault> = {
  "kill": {
    weight: 450,
    async inflict({ folder }, { name }, random) {
      const how = random() < 0.8 ? "SIGKILL" : "SIGHUP";
      const pid = (await ask(folder, { command: "status", names: [name] })).services![0].pid;
      if (pid && worksIn(folder, pid)) signal(pid, how);
    },
  },
  "stop": {
    weight: 100,
    inflict(fleet, victim) {
      if (fleet.isRequired(victim)) return command(fleet, "restart", victim.name);
      victim.stopped = victim.enabled;
      return command(fleet, "stop", victim.name);
    },
  },
  "start": { weight: 200, inflict: starting("start") },
  "restart": { weight: 120, inflict: starting("restart") },
  "good reload": {
    weight: 70,
    inflict(fleet, victim, random) {
      victim.version++;
      victim.enabled = random() < 0.8 || fleet.isRequired(victim);
      victim.stopped &&= victim.enabled;
      fleet.writeConf();
      return reload(fleet, "plan");
    },
  },
  "broken reload": {
    weight: 40,
    async inflict(fleet, { name }, random) {
      const parses = random() < 0.5;
      fleet.writeConf(parses ? `${name}_VERSION="\${NOTHING:?}"` : 'A="open');
      await reload(fleet, parses ? "plan" : "error");
      fleet.writeConf();
      await reload(fleet, "plan");
    },
  },
  "log flood": { weight: 15, inflict: (fleet) => command(fleet, "start", "flood") },
  "upgrade": {
    weight: 8,
    async inflict({ folder }) {
      const reply = await ask(folder, { command: "upgrade" });
      if (!reply.upgraded) throw new Error(`an upgrade failed: ${JSON.stringify(reply)}`);
    },
  },
  "supervisor SIGKILL": {
    weight: 5,
    async inflict(fleet) {
      fleet.supervisor.kill("SIGKILL");
      await fleet.supervisor.status;
      await fleet.boot();
    },
  },
};
