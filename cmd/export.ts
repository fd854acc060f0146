import { printable, RcError, showValue, within } from "../lib/base/mod.ts";
import {
  type Difference,
  differences,
  exportServices,
  filesOf,
  isLabel,
  updateFolder,
  yamlWriter,
} from "../lib/kubernetes/mod.ts";
import { print, printLines, report, warn } from "./support/output.ts";
import { pathsOf } from "./support/places.ts";
import type { Call } from "./table.ts";

/** `rc export`. */
export async function run(call: Call): Promise<number> {
  const { flags, operands: [format, ...names] } = call;
  const [folder, namespace] = [flags.get("out"), flags.get("namespace")];
  const usage = (message: string, fix: string) => new RcError("usage", message, { fix });
  if (format !== "kubernetes") {
    throw usage(`cannot export to ${showValue(format)}`, "use rc export kubernetes [NAME...]");
  }
  if (folder === "" || (folder === undefined && flags.has("check"))) {
    throw usage(`--${folder === "" ? "out" : "check"} needs a folder`, "name it with --out DIR");
  }
  if (namespace !== undefined && !isLabel(namespace)) {
    throw usage(
      `a namespace cannot be called ${showValue(namespace)}`,
      "use at most 63 small letters, digits and inner dashes",
    );
  }
  const { manifests, remarks, errors } = await exportServices(pathsOf(call), names, namespace);
  for (const remark of remarks) warn(`warning: ${remark.report}`);
  errors.forEach(report);
  if (errors.length > 0) return 1;
  const toYaml = await yamlWriter();
  if (folder === undefined) {
    print(manifests.map(toYaml).join("---\n"));
    return 0;
  }
  const files = filesOf(manifests, toYaml), checks = flags.has("check");
  const found = checks ? differences(folder, files) : updateFolder(folder, files);
  const verb = ({ state }: Difference) => checks ? state : state === "stale" ? "removed" : "wrote";
  printLines(found.map((each) => printable(`${verb(each)} ${within(folder, each.file)}`)));
  if (found.length === 0) printLines([printable(`${folder} is up to date`)]);
  return checks && found.length > 0 ? 1 : 0;
}
