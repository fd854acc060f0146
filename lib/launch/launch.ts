import type { RcError } from "../base/mod.ts";
import type { Position, Scope } from "../conf/mod.ts";
import type { Credentials, Program } from "../os/mod.ts";
import type { Headers, Stub, StubKind } from "../stubs/mod.ts";
import type { Settings } from "./settings.ts";

/** Everything needed to run a service, as plain data. */
export interface Launch {
  readonly name: string;
  /** For an instance, the service that it is one of. */
  readonly pool?: string;
  readonly position: Position;
  /** The path of its stub. */
  readonly stub: string;
  readonly kind: StubKind;
  readonly argv: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  readonly settings: Settings;
  readonly credentials?: Credentials;
  readonly headers: Headers;
  /** Paths among the settings, as they were written. */
  readonly labels: { readonly chdir?: string; readonly pidfile?: string };
  /** The variables that the stub reads, without the service's prefix. */
  readonly variables: readonly string[];
  /** What a foreign stub printed for `rcvar`. */
  readonly answer?: readonly string[];
  /** Changes with whatever else decides what runs, where `argv` only names the stub. */
  readonly revision: string;
  /** What an rc.subr script said of itself. */
  readonly script?: {
    readonly confPath: string | undefined;
    /** The variable that enables it, if it has one. */
    readonly rcvar: string | undefined;
    readonly hasProcess: boolean;
  };
}

/** A launch as far as it can be known without running the stub. */
export interface Draft {
  readonly launch: Launch;
  readonly scope: Scope;
  readonly stub: Stub;
  /** All that is wrong so far. With any, `launch` must not run. */
  readonly problems: RcError[];
  /** Whether completing it has to run the stub. */
  readonly asks: boolean;
}

/** The process that a launch starts, or another command run in the same surroundings. */
export function programOf(launch: Launch, argv: readonly string[] = launch.argv): Program {
  const { env, credentials, labels, settings: { group, chdir, umask, nice, limits } } = launch;
  return {
    argv,
    env,
    credentials,
    groupIsImplied: group === undefined,
    chdir,
    umask,
    nice,
    limits,
    labels,
  };
}
