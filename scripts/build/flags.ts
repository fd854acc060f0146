/** The flags of `deno compile`. docs/architecture.md gives the reasons for V8's. */
export const COMPILE_FLAGS: readonly string[] = [
  "--quiet",
  "--allow-all",
  "--no-config",
  "--no-npm",
  "--no-remote",
  "--no-lock",
  "--no-check",
  // The cache would be /tmp/deno-compile-rc.cache, where any user could leave bytecode for root.
  "--no-code-cache",
  "--v8-flags=--expose-gc,--max-semi-space-size=2,--no-maglev",
];
