/** Whether `pattern` has a `*`, `?` or `[...]`. */
export function isGlob(pattern: string): boolean {
  return /[*?]|\[.+\]/.test(pattern);
}

/** A test for names. Not one regular expression: with many stars, that could backtrack for hours. */
export function globMatcher(pattern: string): (name: string) => boolean {
  const tokens = (pattern.match(/\[[!^]?\]?[^\]]{0,99}\]|[^]/gu) ?? []).map(compile);
  return (name) => {
    const chars = [...name];
    let token = 0, star = -1, resume = 0;
    for (let at = 0; at < chars.length;) {
      const next = tokens[token];
      if (next === "*") [star, resume] = [token++, at];
      else if (next?.(chars[at])) [token, at] = [token + 1, at + 1];
      else if (star < 0) return false;
      else [token, at] = [star + 1, ++resume];
    }
    while (tokens[token] === "*") token++;
    return token === tokens.length;
  };
}

function compile(token: string): "*" | ((char: string) => boolean) {
  if (token === "*") return token;
  if (!/^\[.+\]$/s.test(token)) return (char) => token === "?" || char === token;
  const negated = /^\[[!^]/.test(token);
  const ranges = [...token.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gsu)];
  return (char) => ranges.some(([, low, high = low]) => char >= low && char <= high) !== negated;
}
