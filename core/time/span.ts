// Time spans of systemd.time(7), in microseconds.

export const MILLISECOND = 1000;
export const SECOND = 1000 * MILLISECOND;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;
export const YEAR = 365.25 * DAY;
export const MONTH = YEAR / 12;

/** The first name of each unit is the one shown. */
const UNITS: readonly [length: number, names: string[]][] = [
  [YEAR, ["y", "years", "year"]],
  [MONTH, ["month", "months", "M"]],
  [WEEK, ["w", "weeks", "week"]],
  [DAY, ["d", "days", "day"]],
  [HOUR, ["h", "hours", "hour", "hr"]],
  [MINUTE, ["min", "minutes", "minute", "m"]],
  [SECOND, ["s", "seconds", "second", "sec"]],
  [MILLISECOND, ["ms", "msec"]],
  [1, ["us", "usec", "\u00b5s", "\u03bcs"]],
];

const TERM = /[ \t\n\r]*(?:\+?(\d+)|(?=\.))(?:\.(\d+))?(?:[ \t\n\r]*([a-zM\u00b5\u03bc]+)|(?=[ \t\n\r]|$))/y;
const LARGEST = 2n ** 64n - 2n;

/** Like parseTimeSpan, but exact for any span, and without "infinity". */
export function parseExactTimeSpan(text: string, defaultUnit: number = SECOND): bigint | undefined {
  const terms = text.replace(/(?<![ \t\n\r])[ \t\n\r]+$/, "");
  let total = 0n;
  TERM.lastIndex = 0;
  do {
    const match = TERM.exec(terms);
    if (match === null) return undefined;
    const [, whole = "0", fraction = "", name] = match;
    const length = name === undefined ? defaultUnit : UNITS.find(([, names]) => names.includes(name))?.[0];
    if (length === undefined || whole.length > 64 || BigInt(whole) >= 2n ** 63n) return undefined;
    let unit = BigInt(length);
    total += BigInt(whole) * unit;
    for (const digit of fraction) {
      unit /= 10n;
      total += BigInt(digit) * unit;
    }
  } while (TERM.lastIndex < terms.length);
  return total > LARGEST ? undefined : total;
}

/** "1h 30min", "2.5d", "infinity"; a bare number counts in `defaultUnit`. Undefined if malformed. */
export function parseTimeSpan(text: string, defaultUnit: number = SECOND): number | undefined {
  if (text.trim() === "infinity") return Number.POSITIVE_INFINITY;
  const span = parseExactTimeSpan(text, defaultUnit);
  return span === undefined ? undefined : Number(span);
}

/** As systemd shows spans: "1h 30min", "2.500s". Parts smaller than `accuracy` are left out. */
export function formatTimeSpan(span: number, accuracy = 1): string {
  if (span === Number.POSITIVE_INFINITY) return "infinity";
  const parts: string[] = [];
  let rest = span;
  for (const [length, [name]] of UNITS) {
    if (rest <= 0 || (rest < accuracy && parts.length > 0)) break;
    if (rest < length) continue;
    const remainder = rest % length;
    const whole = (rest - remainder) / length;
    const width = Math.round(Math.log10(length));
    const decimals = width - Math.floor(Math.log10(Math.max(accuracy, 1)));
    if (rest < MINUTE && remainder > 0 && decimals > 0) {
      parts.push(`${whole}.${String(remainder).padStart(width, "0").slice(0, decimals)}${name}`);
      break;
    }
    parts.push(`${whole}${name}`);
    rest = remainder;
  }
  return parts.join(" ") || "0";
}
