// Reads an export as a cluster would.
import assert from "node:assert/strict";
import { Deployment } from "kubernetes-models/apps/v1/Deployment";
import { CronJob } from "kubernetes-models/batch/v1/CronJob";
import { Job } from "kubernetes-models/batch/v1/Job";
import { Secret } from "kubernetes-models/v1/Secret";
import { Service } from "kubernetes-models/v1/Service";
import { parseAllDocuments } from "yaml";
import { RC } from "../support/mod.ts";

const MODELS = { Deployment, CronJob, Job, Secret, Service };

/** The objects in some YAML, by `Kind/name`. Each must fit Kubernetes' schema. */
export function objectsIn(text, version = "1.1") {
  const objects = {};
  for (const document of parseAllDocuments(text, { version })) {
    assert.deepEqual(document.errors, []);
    const object = document.toJS(), { kind, apiVersion, metadata: { name } } = object;
    assert.equal(apiVersion, MODELS[kind].apiVersion);
    new MODELS[kind](object).validate();
    assert.match(
      name,
      kind === "CronJob" ? /^[a-z][a-z\d-]{0,51}(?<!-)$/ : /^[a-z][a-z\d-]{0,62}(?<!-)$/,
    );
    assert.ok(!objects[`${kind}/${name}`]);
    objects[`${kind}/${name}`] = object;
  }
  return objects;
}

/** Runs an export that must succeed: { objects, stdout, stderr }. */
export async function exported(box, args = [], env = {}) {
  const { code, stdout, stderr } = await box.run([RC, "export", "kubernetes", ...args], env);
  assert.equal(code, 0, stderr);
  return { objects: objectsIn(stdout), stdout, stderr };
}

export const templateOf = ({ spec }) => (spec.jobTemplate?.spec ?? spec).template;

/** The kubelet's expansion: `$$` is a dollar, and `$(NAME)` a value if there is one. */
export const expand = (text, env) =>
  text.replace(/\$\$|\$\(([^)]*)\)/g, (all, name) => all === "$$" ? "$" : env.get(name) ?? all);

/** What a workload's container is started with: { argv, env }. */
export function processOf(objects, key, which = "containers") {
  const [container] = templateOf(objects[key]).spec[which], env = new Map([["HOME", "/image"]]);
  for (const { name, value, valueFrom } of container.env) {
    const { name: secret, key } = valueFrom?.secretKeyRef ?? {};
    env.set(name, valueFrom ? decode(objects[`Secret/${secret}`].data[key]) : expand(value, env));
  }
  const argv = container.command.map((word) => expand(word, env));
  if (env.get("HOME") === "/image") env.delete("HOME");
  return { argv, env: Object.fromEntries(env) };
}

const decode = (base64) =>
  new TextDecoder("utf-8", { ignoreBOM: true }).decode(
    Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)),
  );
