import { ROOT, until } from "../support/mod.ts";

/** Puts `record` on PATH, and returns its path. */
export function installRecorder(box) {
  box.write({ "../bin/record": box.read(`${ROOT}/tests/support/recorder.py`) });
  Deno.mkdirSync(box.path("../records"));
  Deno.chmodSync(box.path("../records"), 0o777);
  return box.path("../bin/record");
}

/** Waits for so many records, takes them away, and returns them sorted by their arguments. */
export async function takeRecords(box, count) {
  const files = await until(`${count} records`, () => {
    const names = [...Deno.readDirSync(box.path("../records"))].map(({ name }) =>
      `../records/${name}`
    );
    return names.filter((name) => name.endsWith(".json")).length === count &&
      names.length === count && names;
  });
  const records = files.map((file) => JSON.parse(box.read(file)));
  for (const file of files) Deno.removeSync(box.path(file));
  return records.sort((a, b) => a.args.join() < b.args.join() ? -1 : 1);
}

export const settingsOf = async (box, name) =>
  JSON.parse((await box.rc("explain", "--json", name)).stdout).settings;

export const pick = (object, ...keys) => keys.map((key) => object[key]);
