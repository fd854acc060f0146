// Given a literal `import()`, Deno reads that module and all that it imports at every start, whether
// or not it is reached. So modules that are seldom needed are loaded by a computed name.

/** The types of those modules, by their paths from this folder. */
interface LazyModules {
  "./launch/subr_script.ts": typeof import("./launch/subr_script.ts");
  "./os/io/listening.ts": typeof import("./os/io/listening.ts");
  "./os/process/mod.ts": typeof import("./os/process/mod.ts");
  "./supervisor/runs/script_run.ts": typeof import("./supervisor/runs/script_run.ts");
  [command: `../cmd/${string}.ts`]: { run(call: unknown): number | Promise<number> };
}

/** Imports a module on first use. */
export function importLater<Path extends keyof LazyModules>(
  path: Path,
): Promise<LazyModules[Path]> {
  // The compiled binary holds JavaScript.
  return import(import.meta.resolve(path.replace(/\.\w+$/, import.meta.url.slice(-".ts".length))));
}
