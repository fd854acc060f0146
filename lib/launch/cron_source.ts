// The build replaces this module with one that holds the text.

import { RcError } from "../base/mod.ts";

/** npm puts a dependency inside the package or beside it. */
const PLACES = ["../../node_modules/croner", "../../../croner"];

/** The croner library, as a script that defines `Cron`. */
export function cronSource(): string {
  for (const place of PLACES) {
    try {
      return Deno.readTextFileSync(new URL(`${place}/dist/croner.umd.js`, import.meta.url));
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }
  throw new RcError("failure", "RC_SCHEDULE needs the croner library", {
    fix: "run npm install in rc's folder",
  });
}
