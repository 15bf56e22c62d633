import { expect, test } from "bun:test";
import fc from "fast-check";
import { inTimeZone } from "../../native/libc/time.ts";
import { formatTimestamp } from "./format.ts";
import { formatTimeSpan, parseTimeSpan } from "./span.ts";
import { parseTimestamp } from "./timestamp.ts";

const ZONE = "CET-1CEST,M3.5.0,M10.5.0/3";
const NOW = BigInt(Date.UTC(2024, 6, 10, 12, 30)) * 1000n;
const parsed = (text) => inTimeZone(ZONE, () => parseTimestamp(text, NOW));

test.each([
  ["2024-01-05 10:00", "2024-01-05T09:00:00Z"],
  ["fri 24-01-05 10:00:01.5", "2024-01-05T09:00:01.500Z"],
  ["2024-07-05", "2024-07-04T22:00:00Z"],
  ["2024-01-05 10:00 UTC", "2024-01-05T10:00:00Z"],
  ["2024-01-05T10:00+05:30", "2024-01-05T04:30:00Z"],
  ["2024-01-05 10:00 -03", "2024-01-05T13:00:00Z"],
  ["08:15", "2024-07-10T06:15:00Z"],
  ["Mar 02 08:15:00", "2024-03-02T07:15:00Z"],
  ["yesterday", "2024-07-08T22:00:00Z"],
  ["tomorrow UTC", "2024-07-11T00:00:00Z"],
  ["-15d", "2024-06-25T12:30:00Z"],
  ["1h 30min ago", "2024-07-10T11:00:00Z"],
  ["+90", "2024-07-10T12:31:30Z"],
  ["@1.25", "1970-01-01T00:00:01.250Z"],
])("%s", (text, expected) => expect(parsed(text)).toBe(BigInt(Date.parse(expected)) * 1000n));

test.each(["", "Mon 2024-01-05", "2024-13-01", "25:00", "-100y", "2024-01-05 10:00 Nowhere/Land", "1 fortnight ago"])(
  "%j is refused",
  (text) => {
    expect(parsed(text)).toBeUndefined();
  },
);

test("a timestamp that is shown parses back, also in the hour that comes twice", () => {
  const seconds = fc.oneof(fc.integer({ min: 1, max: 2 ** 31 }), fc.integer({ min: 1729987200, max: 1729994400 }));
  fc.assert(
    fc.property(
      seconds,
      (second) => parsed(inTimeZone(ZONE, () => formatTimestamp(second * 1e6))) === BigInt(second * 1e6),
    ),
  );
});

test("a span that is shown parses back", () => {
  fc.assert(fc.property(fc.maxSafeNat(), (span) => parseTimeSpan(formatTimeSpan(span)) === span));
});

test("no text makes a parser throw", () => {
  const text = fc
    .array(fc.constantFrom(..."0 19 2024 - : . T Z + @ ago h UTC Mon".split(" "), " "))
    .map((words) => words.join(""));
  fc.assert(
    fc.property(text, (words) => (parsed(words) ?? 0n) >= 0n && (parseTimeSpan(words) ?? 0) >= 0),
    { numRuns: 1000 },
  );
});
