/** Turns services into Kubernetes manifests, and reports what does not carry over. @module */
export * from "./export.ts";
export * from "./folder.ts";
export { isLabel } from "./names.ts";
export * from "./yaml.ts";
