import { causeOf, isExecutable, RcError, statIfAny, within } from "../base/mod.ts";

/** A file in an rc.d folder. */
export interface StubFile {
  readonly path: string;
  readonly size: number;
  readonly executable: boolean;
}

/** The regular file at `path`, if there is one. */
export function stubFileAt(path: string): StubFile | undefined {
  const info = statIfAny(path);
  return info?.isFile ? { path, size: info.size, executable: isExecutable(info) } : undefined;
}

const IGNORED_NAME =
  /^[.#]|~$|\.(bak|old|orig|rej|tmp|sw[a-p]|save|sample|pkg(new|save)|pac(new|save)|apk-new|rpm(new|save|orig)|(dpkg|ucf)-\w+)$/;

/** Whether a file of this name is hidden, or was left by an editor or a package manager. */
export function isIgnoredName(name: string): boolean {
  return IGNORED_NAME.test(name);
}

/** What has been seen of an rc.d path. */
export interface SavedFolders {
  readonly path: string;
  readonly files: readonly [string, StubFile[]][];
}

/** The folders of an rc.d path. Each file is looked at once, and only when it is asked for. */
export class StubFolders {
  readonly folders: string[] = [];
  readonly #files = new Map<string, StubFile[]>();
  #entries?: string[];
  #names?: string[];

  /** Skips missing folders, and throws for one that cannot be read. */
  constructor(readonly path: string) {
    const seen = new Set<string>();
    for (const folder of path.split(":").filter(Boolean)) {
      try {
        // The dot makes this fail for a plain file, and for a folder that we may not enter.
        const { dev, ino } = Deno.statSync(`${folder}/.`);
        if (!seen.has(`${dev}:${ino}`)) this.folders.push(folder);
        seen.add(`${dev}:${ino}`);
      } catch (error) {
        if (!(error instanceof Deno.errors.NotFound)) throw unreadable(folder, error);
      }
    }
  }

  /** The folders as they were saved, whatever they hold now. */
  static restore({ path, files }: SavedFolders): StubFolders {
    const folders = Object.assign(new StubFolders(""), { path });
    for (const [name, found] of files) folders.#files.set(name, found);
    folders.#entries = files.map(([name]) => name);
    return folders;
  }

  /** The files that have been looked at. */
  save(): SavedFolders {
    return { path: this.path, files: [...this.#files] };
  }

  /** The regular files of this name, executable or not. */
  files(name: string): StubFile[] {
    let files = this.#files.get(name);
    if (files) return files;
    this.#files.set(name, files = []);
    if (name.includes("/") || isIgnoredName(name)) return files;
    for (const folder of this.folders) {
      const file = stubFileAt(within(folder, name));
      if (file) files.push(file);
    }
    return files;
  }

  /** The stubs of this name. More than one is an error for that service. */
  stubs(name: string): StubFile[] {
    return this.files(name).filter(({ executable }) => executable);
  }

  /** The names in the folders, whatever they name. Throws if one cannot be listed. */
  entries(): string[] {
    if (this.#entries) return this.#entries;
    const names = new Set<string>();
    for (const folder of this.folders) {
      try {
        for (const { name } of Deno.readDirSync(folder)) names.add(name);
      } catch (error) {
        throw unreadable(folder, error);
      }
    }
    return this.#entries = [...names];
  }

  /** The names of all regular files, sorted. */
  fileNames(): string[] {
    return this.#names ??= this.entries().filter((name) => this.files(name).length > 0).sort();
  }

  /** The names of all stubs, sorted. */
  names(): string[] {
    return this.fileNames().filter((name) => this.stubs(name).length > 0);
  }
}

function unreadable(folder: string, error: unknown): RcError {
  return new RcError("unreadable", `cannot read the rc.d folder ${folder}: ${causeOf(error)}`, {
    fix: "check --rc-d-path and the folder's permissions",
  });
}

/** Where a new stub of this name is written: in the first folder of an rc.d path. */
export function newStubPath(stubPath: string, name: string): string {
  return within(stubPath.split(":").find(Boolean) ?? "rc.d", name);
}
