import { libraryFile } from "../launch/libraries.ts";

/** The part of the `yaml` library that is used. */
interface Library {
  Document: new (value: null, options: object) => {
    contents: unknown;
    createNode(
      value: object,
      replacer: (key: unknown, value: unknown) => unknown,
      options: object,
    ): unknown;
    toString(options: object): string;
  };
  Scalar: new (value: string) => { type?: string };
}

const OPTIONS = {
  // As Kubernetes reads it: no is false.
  version: "1.1",
  // With this tag, the text << would lose its quotes.
  merge: false,
  customTags: (tags: { tag: string }[]) => tags.filter(({ tag }) => !tag.endsWith(":merge")),
  aliasDuplicateObjects: false,
  doubleQuotedAsJSON: true,
  lineWidth: 0,
  singleQuote: false,
};

/** Text that is left to the library, which quotes the few such words that mean something else. */
const PLAIN = /^(?:[A-Za-z_/]|--?[A-Za-z])[\w./=:@-]*$/;
/** JSON's quoting leaves these bare, but YAML 1.1 refuses them or takes them for line breaks. */
const UNPRINTABLE = /[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]/g;

/** Loads the library, and returns the function that writes one document. */
export async function yamlWriter(): Promise<(value: object) => string> {
  // This build of it imports no node: module.
  const yaml: Library = await import(libraryFile("yaml", "browser/dist/index.js").href);
  const quoted = (_: unknown, value: unknown) =>
    typeof value !== "string" || PLAIN.test(value)
      ? value
      : Object.assign(new yaml.Scalar(value), { type: "QUOTE_DOUBLE" });
  // One for all, as each new one builds its schema.
  const document = new yaml.Document(null, OPTIONS);
  return (value) => {
    document.contents = document.createNode(value, quoted, OPTIONS);
    return document.toString(OPTIONS).replace(
      UNPRINTABLE,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  };
}
