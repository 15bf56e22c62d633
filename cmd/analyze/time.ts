// `timespan` and `timestamp`.

import { escapeForTerminal } from "../../core/text/escape.ts";
import { formatTimestamp } from "../../core/time/format.ts";
import { formatDistance } from "../../core/time/relative.ts";
import { formatTimeSpan, parseExactTimeSpan, parseTimeSpan, SECOND, YEAR } from "../../core/time/span.ts";
import { parseTimestamp } from "../../core/time/timestamp.ts";
import { Failure } from "../../native/failure.ts";
import { CLOCK_REALTIME } from "../../native/libc/abi.ts";
import { breakDownTime, clockMicroseconds, localZoneNames } from "../../native/libc/time.ts";
import { bold, paint } from "../shared/output/color.ts";
import { printLine } from "../shared/output/stdout.ts";
import { glyph } from "../shared/output/terminal.ts";

const INFINITE = 2n ** 64n - 1n;
/** A day before the year 10000, so that no time zone gets there. */
const LAST_SHOWN = 253_402_214_399n * BigInt(SECOND);

const now = (): bigint => BigInt(clockMicroseconds(CLOCK_REALTIME));

/** A paragraph for each word. Fields that are undefined are left out. */
function printEach(words: readonly string[], describe: (word: string) => Record<string, string | undefined>): number {
  for (const [index, word] of words.entries()) {
    if (index > 0) printLine();
    const fields = Object.entries(describe(word)).filter(([, value]) => value !== undefined);
    const width = Math.max(...fields.map(([name]) => name.length));
    for (const [name, value] of fields) printLine(`${paint("blue", `${name.padStart(width)}:`)} ${value}`.trimEnd());
  }
  return 0;
}

/** A number would lose the microseconds of a span of centuries. */
function formatExactSpan(span: bigint): string {
  if (span === INFINITE) return "infinity";
  const [years, rest] = [span / BigInt(YEAR), formatTimeSpan(Number(span % BigInt(YEAR)))];
  return years === 0n ? rest : `${years}y ${rest}`.replace(/ 0$/, "");
}

export function timespan(words: string[]): number {
  return printEach(words, (word) => {
    const span = word.trim() === "infinity" ? INFINITE : parseExactTimeSpan(word);
    if (span === undefined) {
      const hint = parseTimestamp(word, now()) === undefined ? "expected one such as 1h 30min" : "it is a timestamp";
      throw new Failure(`Cannot read '${word}' as a time span: ${hint}`);
    }
    return { Original: escapeForTerminal(word), [glyph("μs", "us")]: String(span), Human: bold(formatExactSpan(span)) };
  });
}

function isZoneUtc(seconds: bigint): boolean {
  const offsets = [seconds, now() / BigInt(SECOND)].map((time) => breakDownTime(Number(time))?.offset);
  return offsets.every((offset) => offset === 0) && new Set(localZoneNames()).size === 1;
}

export function timestamp(words: string[]): number {
  return printEach(words, (word) => {
    const time = parseTimestamp(word, now());
    if (time === undefined) {
      const hint = parseTimeSpan(word) === undefined ? "expected one such as 2024-05-01 12:00" : "it is a time span";
      throw new Failure(`Cannot read '${word}' as a timestamp: ${hint}`);
    }
    const [seconds, fraction] = [time / BigInt(SECOND), time % BigInt(SECOND)];
    // Only 0 itself means "never", so half a second keeps the first second of 1970 from counting as that.
    const shown = (utc: boolean): string =>
      time > LAST_SHOWN
        ? `--- XXXX-XX-XX XX:XX:XX${utc ? " UTC" : ""}`
        : (time > 0n && formatTimestamp((Number(seconds) + 0.5) * SECOND, { utc })) || "-";
    return {
      "Original form": escapeForTerminal(word),
      "Normalized form": paint("boldBlue", shown(false)),
      "(in UTC)": isZoneUtc(seconds) ? undefined : shown(true),
      "UNIX seconds": `@${seconds}${fraction === 0n ? "" : `.${String(fraction).padStart(6, "0")}`}`,
      "From now": time === 0n ? "-" : formatDistance(Number(time - now())),
    };
  });
}
