// A guess at which values are secrets. It errs towards hiding.

const SECRET_NAME =
  /PASS(WORD|WD|PHRASE|$|_)|SECRET|TOKEN|CREDENTIAL|PRIVATE_?KEY|SALT|(^|_|API)(KEYS?|AUTH|DSN|PW)($|_)/i;
const SECRET_VALUE =
  /:\/\/[^/@\s]*:[^/@\s]+@|[?&;\s](pass(word)?|token|secret|key)=|-----BEGIN [A-Z ]*PRIVATE/i;

/** Whether a variable's name or value suggests a secret. */
export function looksSecret(name: string, value: string): boolean {
  return value !== "" && (SECRET_NAME.test(name) || SECRET_VALUE.test(value));
}
