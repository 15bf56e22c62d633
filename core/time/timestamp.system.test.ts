import { expect, test } from "bun:test";
import { inTimeZone } from "../../native/libc/time.ts";
import { Random } from "../../testdata/rig/random.ts";
import { reference } from "../../testdata/rig/reference.ts";
import { formatTimeSpan, parseExactTimeSpan } from "./span.ts";
import { parseTimestamp } from "./timestamp.ts";

const random = new Random();
const oneOf = (choices) => random.pick(choices.split("|"));

test("random timestamps mean what they mean to systemd-analyze", () => {
  for (let round = 0; round < 400; round++) {
    const date = oneOf("2024-03-31|2024-10-27|24-2-29|2023-02-31|1970-01-01|69-12-31|2024-00-10|2100-1-1");
    const time = oneOf("02:30|2:3:4|12:59:60|12:00:00.5|12:00:00.1234567|24:00|12|12:00:00.");
    const zone = oneOf(
      "|||| UTC|Z| Z|+01:00|-09:30| +0530| -11|+01| +25| CET| CEST| Asia/Tokyo| America/New_York| Mars/Base| utc",
    );
    const text = oneOf("|||Sun |sunday |Thu ") + random.pick([date, `${date} ${time}`, `${date}T${time}`]) + zone;
    const TZ = oneOf("UTC|Europe/Berlin|America/St_Johns");
    const { status, stdout } = reference(["systemd-analyze", "timestamp", "--", text], { env: { TZ } });
    const [, seconds = "0", fraction = "0"] = /@(\d+)(?:\.(\d+))?/.exec(stdout) ?? [];
    const expected = status === 0 ? BigInt(seconds) * 1_000_000n + BigInt(fraction) : undefined;
    expect([TZ, text, inTimeZone(TZ, () => parseTimestamp(text, 10n ** 15n))]).toEqual([TZ, text, expected]);
  }
});

test("random spans parse and show as in systemd-analyze", () => {
  const term = () => oneOf("0|1|12|1.5|.25|3.|+4|-1|007|1.2.3") + oneOf("|| |s|ms| min|m|M|h |days|w|y|us|µs|sx|ns");
  for (let round = 0; round < 300; round++) {
    const text = Array.from({ length: random.between(1, 3) }, term).join("");
    const { stdout } = reference(["systemd-analyze", "timespan", "--", text]);
    const span = parseExactTimeSpan(text);
    const ours = span === undefined ? undefined : [String(span), formatTimeSpan(Number(span))];
    expect([text, ours]).toEqual([text, /s: (\d+)\n *Human: (.*)/.exec(stdout)?.slice(1)]);
  }
});
