const MILLISECONDS = new Map(Object.entries({ ms: 1, s: 1e3, "": 1e3, m: 6e4, h: 36e5, d: 864e5 }));

/** `500ms`, `10s`, `2m`, `1h`, `1d` or plain seconds, as milliseconds. */
export function parseDuration(text: string): number | undefined {
  const [, count, unit] = /^(\d{1,9}(?:\.\d+)?) ?([a-z]*)$/.exec(text) ?? [];
  const value = Math.round(Number(count) * (MILLISECONDS.get(unit) ?? NaN));
  return value < 1e12 ? value : undefined;
}
