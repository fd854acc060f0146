/** service(8): finding a script by name, running it, and listing those that are enabled. */

import { absolute, didYouMean, RcError } from "../base/mod.ts";
import { invocation, type Program, selfCommand } from "../os/mod.ts";
import { capture } from "../os/process/mod.ts";
import { readStub, type Stub, stubFileAt, type StubFolders } from "../stubs/mod.ts";
import { orderFiles } from "../stubs/order.ts";
import { scriptCommand } from "./command.ts";
import { parseQuery, QUERY_ARGS } from "./query.ts";

/** Where scripts are on FreeBSD. */
export const FREEBSD_STUB_PATH = "/etc/rc.d:/usr/local/etc/rc.d";

/** The scripts' surroundings. An undefined `confPath` means FreeBSD's files. */
export interface Site {
  readonly folders: StubFolders;
  readonly confPath: string | undefined;
  /** Variables to add to the caller's. */
  readonly env?: readonly [string, string][];
}

const QUERY_MILLISECONDS = 10_000;

/** The stub of this name, or at this path. Nothing, for a name that only an alias could have. */
export function findService({ folders }: Site, name: string): Stub | undefined {
  const direct = name.includes("/") && stubFileAt(name);
  const files = direct ? [direct] : folders.files(name);
  const stubs = files.filter(({ executable }) => executable);
  if (stubs.length > 1) {
    const paths = stubs.map(({ path }) => path).join(" and ");
    throw new RcError("duplicate-stub", `duplicate stub for ${name}: ${paths}`, {
      fix: "remove all but one, or give the path of one",
    });
  }
  if (stubs.length === 0 && files.length > 0) {
    const [{ path }] = files;
    throw new RcError("no-stub", `${path} is not executable`, { fix: `chmod +x ${path}` });
  }
  return stubs[0] && readStub(stubs[0]);
}

/** The error for a name that is no service. */
export function noSuchService({ folders }: Site, name: string): RcError {
  if (name.includes("/")) return new RcError("no-stub", `there is no file ${name}`);
  return new RcError("no-stub", `there is no service ${name} in ${folders.path}`, {
    fix: didYouMean(name, folders.names()) ??
      "rc service -l lists them; --rc-d-path looks elsewhere",
  });
}

/** The process that runs a script with `args`, in the caller's environment. */
export function serviceProgram(
  { folders, confPath, env: added = [] }: Site,
  stub: Stub,
  args: string[],
): Program {
  const { argv, env } = stub.kind === "rc.subr"
    ? scriptCommand(stub.path, args, { confPath, self: selfCommand() })
    : { argv: [stub.path, ...args], env: [] };
  const stubPath = folders.folders.map(absolute).join(":");
  return {
    argv,
    env: new Map([...invocation().environment, ...added, ...env, ["RC_D_PATH", stubPath]]),
  };
}

/** A stub and its name. */
export type NamedStub = Stub & { readonly name: string };

/** The stubs that could start at boot, in order. */
export function bootOrder({ folders }: Site): NamedStub[] {
  const stubs = folders.names().flatMap((name) =>
    folders.stubs(name).map((file) => ({ name, ...readStub(file) }))
  );
  const byPath = new Map(stubs.map((stub) => [stub.path, stub]));
  return orderFiles(stubs).levels.flat().map(({ path }) => byPath.get(path)!)
    .filter(({ headers }) => !headers.keyword.includes("nostart"));
}

/** Those of them that do. `isOn` answers for those that are not scripts. */
export function enabledServices(
  site: Site,
  isOn: (name: string) => boolean,
  complain: (problem: RcError) => void,
): NamedStub[] {
  return bootOrder(site).filter((stub) => {
    if (stub.kind !== "rc.subr") return isOn(stub.name);
    const { stdout, stderr } = capture(serviceProgram(site, stub, QUERY_ARGS), QUERY_MILLISECONDS);
    const facts = parseQuery(stdout);
    if (facts.length === 0 && stderr !== "") {
      complain(
        new RcError("bad-stub", stderr.trim().split("\n").at(-1)!, { at: { file: stub.path } }),
      );
    }
    return facts.some(({ enabled }) => enabled);
  });
}
