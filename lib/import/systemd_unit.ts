import { baseName, folderOf, statIfAny, within } from "../base/mod.ts";
import { readTextFile, type TextFile } from "../conf/mod.ts";
import { type Entry, parseUnitFile } from "./ini.ts";
import type { Remark, Text } from "./model.ts";
import { expandSpecifiers, type Specifiers } from "./systemd_values.ts";

const SANDBOX =
  /^(Private|Protect|Restrict|SystemCall|Capability|Ambient|Secure|NoNewPriv|Lock|MemoryDeny|Read(Only|Write)|Inaccessible|(No)?ExecPaths|Root(Directory|Image)|Bind(ReadOnly)?Paths|TemporaryFile|Device|IPAddress|SocketBind|AppArmor|SELinux|Smack|ProcSubset|RemoveIPC|KeyringMode|MountFlags|NetworkNamespace)/;

/** A service unit with its drop-ins. It remembers what has been read, so that nothing is dropped in silence. */
export class Unit {
  /** Without `.service`. A template's ends in `@`. */
  readonly name: string;
  readonly specifiers: Specifiers;
  readonly #entries: Entry[];
  readonly #used = new Set<string>();

  constructor(file: TextFile) {
    this.name = baseName(file.path).replace(/\.service(\.\w+)?$/, "");
    const dropIns = within(folderOf(file.path), `${baseName(file.path)}.d`);
    const names = statIfAny(dropIns)?.isDirectory
      ? [...Deno.readDirSync(dropIns)].map(({ name }) => name)
      : [];
    const files = [
      file,
      ...names.filter((name) => name.endsWith(".conf")).sort().map((name) =>
        readTextFile(within(dropIns, name))
      ),
    ];
    this.#entries = files.flatMap(parseUnitFile).flatMap(({ name, entries }) =>
      /^(Unit|Service|Install)$/.test(name)
        ? entries
        : entries.map((entry) => ({ ...entry, key: `[${name}] ${entry.key}` }))
    );
    const [prefix, given] = this.name.split("@");
    const instance: Text = given === ""
      ? [{ variable: "INSTANCE", modifier: ":?" }]
      : [given ?? ""];
    const full: Text = given === undefined ? [prefix] : [`${prefix}@`, ...instance];
    // Those of the system's manager, whatever User= says.
    const fixed = {
      h: "/root",
      u: "root",
      U: "0",
      g: "root",
      G: "0",
      s: "/bin/sh",
      t: "/run",
      T: "/tmp",
      V: "/var/tmp",
      S: "/var/lib",
      C: "/var/cache",
      L: "/var/log",
      E: "/etc",
      H: Deno.hostname(),
      p: prefix,
      P: prefix,
    };
    this.specifiers = new Map<string, Text>([
      ...Object.entries(fixed).map(([letter, value]): [string, Text] => [letter, [value]]),
      ...Object.entries({ i: instance, I: instance, N: full, n: [...full, ".service"] }),
    ]);
  }

  /** The entries of a list. An empty one clears those before it. */
  all(key: string): Entry[] {
    this.#used.add(key);
    const entries = this.#entries.filter((entry) => entry.key === key);
    return entries.slice(entries.findLastIndex(({ value }) => value === "") + 1);
  }

  /** The entry in effect, of a key or of the others that set the same. */
  last(...keys: string[]): Entry | undefined {
    const candidates = new Set(keys.flatMap((key) => this.all(key)));
    return this.#entries.findLast((entry) => candidates.has(entry));
  }

  /** An entry's value, with its specifiers replaced. */
  text(entry: Entry, value = entry.value): Text {
    return expandSpecifiers(value, entry, this.specifiers);
  }

  /** A remark for each entry that nothing has read. */
  unused(): Remark[] {
    return this.#entries.filter(({ key }) => !this.#used.has(key)).map(({ key, at }) => ({
      at,
      message: SANDBOX.test(key)
        ? "rc has no sandbox, so the service runs WITHOUT this protection or privilege"
        : "rc has nothing like it",
    }));
  }
}
