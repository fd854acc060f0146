// A guess at which values are secrets. It errs towards hiding.

const SECRET_NAME =
  /PASS(WORD|WD|PHRASE|$|_)|SECRET|TOKEN|CREDENTIAL|PRIVATE_?KEY|SALT|(^|_|API)(KEYS?|AUTH|DSN|PW)($|_)/i;
const SECRET_VALUE =
  /:\/\/[^/@\s]*:[^/@\s]+@|[?&;\s](pass(word)?|token|secret|key)=|-----BEGIN [A-Z ]*PRIVATE/i;

/** Whether a variable's name or value suggests a secret. */
export function looksSecret(name: string, value: string): boolean {
  return value !== "" && (SECRET_NAME.test(name) || SECRET_VALUE.test(value));
}

/** Whether a word is a flag's secret value, as in `--password hunter2` or `-u admin:hunter2`. */
export function isSecretArgument(previous: string | undefined, word: string): boolean {
  if (/^(-u|--user)$/.test(previous ?? "") && /^[^:\d][^:]*:./.test(word)) return true;
  const flag = /^--?([\w-]+)$/.exec(previous ?? "")?.[1];
  return flag !== undefined && !word.startsWith("-") && looksSecret(flag.replaceAll("-", "_"), "x");
}

/** Whether a secret seems to be spelt out somewhere in a text, which may be a list of flags. */
export function holdsSecret(text: string): boolean {
  const named = text.matchAll(/(?<![\w-])(?:(-[\w-]+)\s+|([\w-]+)=)(?=["']?[^\s"'$-])/g);
  return SECRET_VALUE.test(text) || /\bAuthorization: *\w+ +[^\s$]/i.test(text) ||
    named.some(([, flag, name = flag]) => SECRET_NAME.test(name.replaceAll("-", "_")));
}

/** A shorter secret would be found in too many other places. */
export const SHORTEST_SEARCHED = 4;

/** What is shown in a secret's place. */
export const MASK = "***";

/** `text` with each of `secrets` masked. The longest go first, as one may hold another. */
export function withMasked(secrets: Iterable<string>, text: string): string {
  return [...secrets].filter(({ length }) => length >= SHORTEST_SEARCHED)
    .sort((a, b) => b.length - a.length)
    .reduce((shown, secret) => shown.replaceAll(secret, MASK), text);
}
