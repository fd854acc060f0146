import assert from "node:assert/strict";
import { Elf } from "../../lib/install/elf.ts";
import { arm64Deno, ROOT, test } from "../support/mod.ts";

// A release's runtime is linked as these are.
for (const cpu of ["x86_64", "aarch64"]) {
  test(`the pinned Deno for ${cpu} can be given other libraries`, async (box) => {
    const arm = cpu === "aarch64";
    if (arm) await arm64Deno();
    const elf = new Elf(
      Deno.readFileSync(arm ? `${ROOT}/.cache/arm64-${Deno.version.deno}/deno` : Deno.execPath()),
    );
    const loader = elf.interpreter.split("/").at(-1);
    assert.throws(() => elf.redirect(`/${"long".repeat(9)}`, "/own"), /no room/);
    elf.redirect("/own/ld.so", "/own");
    Deno.writeFileSync(box.path("deno"), elf.bytes, { mode: 0o755 });
    const from = arm ? "/usr/aarch64-linux-gnu/lib" : "/lib/x86_64-linux-gnu";
    const { stdout, stderr } = await box.sh(
      `mkdir own; for name in ${elf.needed.join(" ")}; do cp ${from}/$name own; done
      mv own/${loader} own/ld.so; cp "$(command -v qemu-aarch64-static)" qemu
      chroot . ${arm ? "/qemu" : ""} /deno --version`,
    );
    assert.match(stdout, new RegExp(`^deno .*${cpu}`), stderr);
  }, { needs: ["root", "qemu-aarch64-static", "npm"] });
}
