// A C library for rc alone, in a folder where no other program looks.

import { folderOf, RcError, statIfAny, within } from "../base/mod.ts";
import { Elf } from "./elf.ts";

/** The same for every prefix, since the binary has room for only a short path. */
export const LIBC_FOLDER = "/usr/local/lib/rc";

const LOADER = "ld.so";
/** glibc opens these by itself, to look up users and hosts. Since 2.34 it has most of them built in. */
const NAME_SERVICES = ["libnss_files.so.2", "libnss_compat.so.2", "libnss_dns.so.2"];

/** Whether this process runs on such a library, and so would a plain copy of it. */
export function runsOnOwnLibc(): boolean {
  return mappedLibraries().includes(within(LIBC_FOLDER, LOADER));
}

/** Changes a copy of the running program to use {@link LIBC_FOLDER}. Returns the files for that. */
export function bundleLibc(program: Uint8Array<ArrayBuffer>): Map<string, Uint8Array<ArrayBuffer>> {
  const elf = new Elf(program);
  const loader = Deno.realPathSync(elf.interpreter!);
  const paths = new Map(
    mappedLibraries().map((path) => [new Elf(Deno.readFileSync(path)).soname, path]),
  );
  const besideLibc = (name: string) => within(folderOf(paths.get("libc.so.6")!), name);
  const files = new Map<string, Uint8Array<ArrayBuffer>>();
  const wanted = new Set([
    ...elf.needed,
    ...NAME_SERVICES.filter((name) => statIfAny(besideLibc(name))),
  ]);
  for (const name of wanted) {
    const path = paths.get(name) ?? besideLibc(name);
    if (!statIfAny(path)) {
      throw new RcError("failure", `cannot find ${name}, which rc needs`, {
        fix: "run this on a system with glibc, such as Debian",
      });
    }
    if (path === loader) continue;
    const library = new Elf(Deno.readFileSync(path));
    files.set(name, library.bytes);
    for (const next of library.needed) wanted.add(next);
  }
  elf.redirect(within(LIBC_FOLDER, LOADER), LIBC_FOLDER);
  return files.set(LOADER, Deno.readFileSync(loader));
}

function mappedLibraries(): string[] {
  const maps = Deno.readTextFileSync("/proc/self/maps");
  return [...new Set(maps.match(/(?<=^\S+ r-xp [^/\n]+)\/.*\.so[.\d]*$/gm))];
}
