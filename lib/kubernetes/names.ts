import { digest } from "../base/mod.ts";

/** A DNS label's limit. A CronJob's name must leave room for the ending of its Jobs' names. */
const LONGEST = { usual: 63, scheduled: 52 };

/** Whether Kubernetes takes this as a namespace's name. */
export function isLabel(text: string): boolean {
  return /^[a-z\d]([a-z\d-]*[a-z\d])?$/.test(text) && text.length <= LONGEST.usual;
}

/** The name of a service's objects. No other service has a say in it, so it is stable. */
export function objectName(service: string, scheduled: boolean): string {
  const plain = service.normalize("NFKD").replace(/\p{Mark}/gu, "").toLowerCase();
  const words = plain.match(/[a-z\d]+/g) ?? [];
  // A Service's name must start with a letter.
  const name = (/^[a-z]/.test(words[0] ?? "") ? words : ["rc", ...words]).join("-");
  const longest = scheduled ? LONGEST.scheduled : LONGEST.usual;
  if (name.length <= longest && words.length > 0 && !/[^\0-\x7f]/.test(plain)) return name;
  // It stands for what had to be left out.
  const ending = digest(service).slice(-8);
  return `${name.slice(0, longest - ending.length - 1).replace(/-$/, "")}-${ending}`;
}

/** Whether every supported Kubernetes takes this as a variable's name, and as a Secret's key. */
export function isEnvironmentName(name: string): boolean {
  return /^(?!\.$|\.\.)[A-Za-z_.-][\w.-]{0,252}$/.test(name);
}
