import { inScratch, stub, write } from "../rig.ts";
import type { RcForm } from "./contenders.ts";
import { median, printTable, timeCommand } from "./report.ts";

const CONF = `VALUES_METRO="metros.conf"
VALUES_CUSTOMER="customers.conf"
METRO_CUSTOMER_db_AUTOGEN="YES"
METRO_CUSTOMER_db_ALIASES="db"
METRO_CUSTOMER_db_ENABLED="YES"
HOST="\${CUSTOMER}.\${METRO}.example"
PASSWORD="\${CUSTOMER}"
RC_IMAGE="db:1"
RC_PORTS="5432"
RC_READY="tcp:localhost:5432"
`;

/** Milliseconds for an export to standard output, to a new folder, and for a check of that. */
function exportFleet({ program, env }: RcForm): Promise<number[]> {
  return inScratch(async (folder) => {
    const hundred = Array.from({ length: 100 }, (_, n) => `N${n}=\n`).join("");
    for (const file of ["metros.conf", "customers.conf"]) write(`${folder}/${file}`, hundred);
    write(`${folder}/rc.conf`, CONF);
    write(`${folder}/rc.d/db`, stub('db --host ${HOST} --password "${PASSWORD}"'));
    const times: number[] = [];
    for (const flags of [[], ["--out", "k8s"], ["--out", "k8s", "--check"]]) {
      times.push(await timeCommand([program, "export", "kubernetes", ...flags], folder, env));
    }
    return times;
  });
}

/** Exports 10,000 autogen instances, each with a Deployment, a Service and a Secret. */
export async function exportTimes(forms: RcForm[], rounds: number): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const form of forms) {
    const times: number[][] = [];
    for (let round = 0; round < rounds; round++) times.push(await exportFleet(form));
    rows.push([form.name, ...times[0].map((_, column) => median(times.map((row) => row[column])))]);
  }
  printTable("An export of 10,000 instances, ms", ["", "to stdout", "--out", "--check"], rows);
}
