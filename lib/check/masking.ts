import {
  isSecretArgument,
  looksSecret,
  MASK,
  SHORTEST_SEARCHED,
  withMasked,
} from "../launch/mod.ts";
import type { Explanation, Origin } from "./explain.ts";

/** An explanation in which values that look secret are hidden, wherever they appear. */
export function masked(explanation: Explanation): Explanation {
  const { argv, env, settings, variables } = explanation;
  const named = [
    ...Object.entries(env),
    ...variables.map(({ name, value }) => [name, value ?? ""]),
  ];
  const secrets = new Set(
    named.filter(([name, value]) => looksSecret(name, value)).map(([, value]) => value),
  );
  const hide = (text: string) => {
    if (secrets.has(text) && text.length < SHORTEST_SEARCHED) return MASK;
    return withMasked(secrets, text)
      .replace(
        /([\w-]+)=("[^"]*"|'[^']*'|\S+)/g,
        (word, name, value) =>
          looksSecret(name.replaceAll("-", "_"), value) && !value.includes("${")
            ? `${name}=${MASK}`
            : word,
      );
  };
  const hideNamed = (name: string, text: string) =>
    looksSecret(name, text) && !/^\$\{\w+\W?\}$/.test(text) ? MASK : hide(text);
  const hideOrigin = (origin: Origin) => ({
    ...origin,
    written: hideNamed(origin.name, origin.written),
  });
  const mapValues = <T>(values: Record<string, T>, change: (name: string, value: T) => T) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, change(name, value)]));
  return {
    ...explanation,
    argv: argv.map((word, index) => isSecretArgument(argv[index - 1], word) ? MASK : hide(word)),
    env: mapValues(env, hideNamed),
    settings: mapValues(settings, (_, value) => value && hide(value)),
    variables: variables.map(({ name, value, from, shadows }) => ({
      name,
      value: value && hideNamed(name, value),
      from: from && hideOrigin(from),
      shadows: shadows.map(hideOrigin),
    })),
  };
}
