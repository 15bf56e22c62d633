import { DAY, HOUR, MILLISECOND, MINUTE, MONTH, SECOND, WEEK, YEAR } from "./span.ts";

/** A name with a space before it is a word, and has a plural. */
type Unit = readonly [length: number, name: string];

const MONTHS: Unit = [MONTH, " month"];
const DAYS: Unit = [DAY, " day"];
const HOURS: Unit = [HOUR, "h"];
const MINUTES: Unit = [MINUTE, "min"];
const SECONDS: Unit = [SECOND, "s"];

/** The units in which to tell a distance of at least `from`. */
const SCALES: readonly [from: number, ...units: Unit[]][] = [
  [YEAR, [YEAR, " year"], MONTHS],
  [MONTH, MONTHS, DAYS],
  [WEEK, [WEEK, " week"], DAYS],
  [2 * DAY, DAYS],
  [25 * HOUR, DAYS, HOURS],
  [6 * HOUR, HOURS],
  [HOUR, HOURS, MINUTES],
  [5 * MINUTE, MINUTES],
  [MINUTE, MINUTES, SECONDS],
  [SECOND, SECONDS],
  [MILLISECOND, [MILLISECOND, "ms"]],
  [1, [1, "us"]],
];

/** "3 days ago" for a negative number of microseconds, "1h 10min left" for a positive one. */
export function formatDistance(distance: number): string {
  let rest = Math.abs(distance);
  const [, ...units] = SCALES.find(([from]) => rest >= from) ?? [0];
  const parts = units.map(([length, name]) => {
    const count = Math.floor(rest / length);
    rest %= length;
    return `${count}${name}${name.startsWith(" ") && count !== 1 ? "s" : ""}`;
  });
  return distance === 0 ? "now" : `${parts.join(" ")} ${distance < 0 ? "ago" : "left"}`;
}
