// npm's libraries are loaded by their paths, and only when needed, since npm: specifiers would slow
// every start. The build copies their files to the first of these places.

import { pathOfUrl, RcError, statIfAny } from "../base/mod.ts";

/** In the binary; inside the package; and beside it, where npm may also put a dependency. */
const PLACES = Deno.build.standalone ? ["../libraries"] : ["../../node_modules", "../../.."];

/** Where a file of a library is. Throws if that is not installed. */
export function libraryFile(library: string, file: string): URL {
  const found = PLACES.map((place) => new URL(`${place}/${library}/${file}`, import.meta.url))
    .find(({ href }) => statIfAny(pathOfUrl(href)));
  if (found) return found;
  throw new RcError("failure", `the library ${library} is not installed`, {
    fix: "run npm install in rc's folder",
  });
}
