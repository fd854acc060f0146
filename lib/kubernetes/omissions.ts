// The settings and comments of a service that its manifests cannot express.

import { firstLineOf } from "../check/places.ts";
import { DEFAULT_SETTINGS, type Launch, type SettingKey, SETTINGS } from "../launch/mod.ts";
import { knownId, type Source } from "./pod.ts";
import { placeOf } from "./report.ts";
import { kindOf } from "./workload.ts";

/** What is lost, the remedy, and when that applies; else whenever the setting is not the default. */
type Loss = readonly [what: string, fix: string, when?: (launch: Launch) => boolean];

const ORDER: Loss = [
  "Kubernetes starts everything at once, so the order is lost",
  "have the program retry, or wait for the other in RC_PREPARE",
];
const IN_COMMAND = (tool: string): Loss => [
  "a container has no such field",
  `set it in the command, as with ${tool}`,
];
const LOG_FILE: Loss = ["a pod's output goes to the cluster's log", "read it with kubectl logs"];
const BACKOFF: Loss = ["Kubernetes has its own back-off", "set it to nothing in this layer"];
const isDeployment = (launch: Launch) => kindOf(launch) === "Deployment";

/** Every setting is here, so a new one cannot be forgotten. With `null`, nothing is lost. */
const LOSSES: Readonly<Record<SettingKey, Loss | null>> = {
  instances: null,
  increment: null,
  autostart: null,
  require: ORDER,
  ready: [
    "a pod has no NOTIFY_SOCKET, and counts as ready at once",
    "use a tcp:, http:// or exec: probe",
    ({ settings }) => settings.ready.kind === "notify",
  ],
  readyTimeout: null,
  health: null,
  healthInterval: null,
  healthRetries: null,
  probeTimeout: null,
  stubTimeout: null,
  hookTimeout: null,
  prepare: [
    "it becomes an init container, whose files the service does not see",
    "if it writes files, add a volume with a kustomize patch",
  ],
  pidfile: ["a container ends when its first process does", "keep the program in the foreground"],
  oneshot: null,
  schedule: null,
  restart: [
    "a Deployment always restarts its pods",
    'for a program that ends, set RC_ONESHOT="YES"',
    isDeployment,
  ],
  retries: ["a Deployment never gives up", "alert on its pods' restarts", isDeployment],
  onFailure: ["Kubernetes runs no hook after a failure", "alert on its pods' restarts"],
  backoffMin: BACKOFF,
  backoffMax: BACKOFF,
  critical: ["one pod's end stops no other", "set it to nothing in this layer"],
  reload: ["Kubernetes replaces pods, and reloads none", "use kubectl rollout restart"],
  stop: [
    "it becomes a preStop hook, and TERM follows as soon as that returns",
    "have the command wait until the work is drained",
  ],
  stopSignal: ["a pod gets its image's stop signal", "set STOPSIGNAL in the image, or use RC_STOP"],
  stopTimeout: null,
  kill: [
    "all of a container's processes end with the first",
    "run the others as a service of their own",
    ({ settings }) => settings.kill === "main",
  ],
  user: [
    "Kubernetes needs a number, so it runs as the image's user, which may be root",
    "write the number that this user has in the image",
    ({ settings }) => knownId(settings.user) === undefined,
  ],
  group: [
    "Kubernetes needs a number, so it runs with the image's group",
    "write the number that this group has in the image",
    ({ settings }) => knownId(settings.group) === undefined,
  ],
  chdir: [
    "the folder is relative to a supervisor's, so the image's own is used",
    "write its absolute path in the image",
    ({ settings }) => !settings.chdir!.startsWith("/"),
  ],
  umask: IN_COMMAND("sh -c 'umask ...; exec ...'"),
  nice: ["a container has no priority", "give it a share with RC_CPU"],
  limits: IN_COMMAND("prlimit in WRAPPER"),
  env: [
    "what it passes on from a supervisor's environment is not exported",
    "give the values in RC_ENV or RC_ENV_FILE",
    ({ settings }) => settings.env.some((word) => !word.includes("=")),
  ],
  envFile: null,
  listen: [
    "nothing holds sockets for a pod",
    "have the program bind, and name the port in RC_PORTS",
  ],
  tty: null,
  stderr: null,
  logFile: LOG_FILE,
  stderrFile: LOG_FILE,
  logSize: null,
  logKeep: null,
  image: null,
  ports: null,
  cpu: null,
  memory: null,
};

const LOSSY = Object.entries(LOSSES).filter(([, loss]) => loss) as [SettingKey, Loss][];

/** Reports each of them. */
export function reportOmissions({ draft, fromFiles, remarks }: Source): void {
  const { launch, stub } = draft, { name, settings, headers } = launch;
  for (const [key, [what, fix, when]] of LOSSY) {
    const value = settings[key], { variable } = SETTINGS[key];
    const isDefault = Array.isArray(value) ? value.length === 0 : value === DEFAULT_SETTINGS[key];
    // One bound of the back-off may only have given way to the other.
    if (isDefault || !draft.scope.winner(variable) || when?.(launch) === false) continue;
    remarks.add(name, `${variable}: ${what}`, placeOf(draft, variable), fix);
  }
  for (const key of ["require", "before"] as const) {
    if (headers[key].length === 0) continue;
    const header = key.toUpperCase(), [what, fix] = ORDER;
    remarks.add(name, `${header}: ${what}`, firstLineOf(stub, RegExp(`#\\s*${header}S?:`)), fix);
  }
  for (const { name: variable, value, at } of fromFiles) {
    if (value !== undefined) continue;
    remarks.add(
      name,
      `${variable} comes from a supervisor's environment, which is not exported`,
      at,
      "give it a value",
    );
  }
}
