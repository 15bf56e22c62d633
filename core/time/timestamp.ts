// Timestamps of systemd.time(7), in microseconds since the epoch.

import { EISDIR, ENOENT, ENOTDIR, O_RDONLY } from "../../native/libc/abi.ts";
import { ignoring, open, readAt } from "../../native/libc/mod.ts";
import {
  breakDownTime,
  type CalendarTime,
  inTimeZone,
  localTimeToSeconds,
  localZoneNames,
  type ZonedTime,
} from "../../native/libc/time.ts";
import { WEEKDAYS } from "./format.ts";
import { parseExactTimeSpan, SECOND } from "./span.ts";

const ZONE_DIRECTORY = "/usr/share/zoneinfo";
const LATEST = 253402214399n * BigInt(SECOND);
const DAY_WORDS = ["yesterday", "today", "tomorrow"];
const WEEKDAY = /^(?:(?:sun|mon|fri)(?:day)?|tue(?:sday)?|wed(?:nesday)?|thu(?:rsday)?|sat(?:urday)?) /i;
const DATE = "\\s*(?<year>\\d{1,4})-\\s*(?<month>\\d\\d?)-\\s*(?<day>\\d\\d?)";
const TIME = "\\s*(?<hour>\\d\\d?):\\s*(?<minute>\\d\\d?)(?::\\s*(?<second>\\d\\d?)(?:\\.(?<fraction>\\d+))?)?";
const SYSLOG_DATE = "(?<monthName>[a-zA-Z]{3,9})\\s*(?<day>\\d\\d?)";
const FORMS = [`^${DATE}(?:(?:T|\\s)${TIME})?$`, `^${TIME}$`, `^${SYSLOG_DATE}\\s${TIME}$`];
const MONTHS = "january february march april may june july august september october november december";

/** How calendar times relate to the epoch. */
interface Zone {
  breakDown(seconds: number): ZonedTime | undefined;
  toSeconds(time: CalendarTime): number;
  /** Subtracted from the result, in seconds. */
  offset: number;
}

function localZone(isDaylightSaving?: boolean): Zone {
  return { breakDown: breakDownTime, toSeconds: (time) => localTimeToSeconds(time, isDaylightSaving), offset: 0 };
}

/** Local standard or daylight-saving time, if `name` is its abbreviation. */
function zoneByAbbreviation(name: string): Zone | undefined {
  const index = name === "" ? -1 : localZoneNames().indexOf(name);
  return index < 0 ? undefined : localZone(index === 1);
}

function fixedZone(offset: number): Zone {
  return {
    breakDown: (seconds) => breakDownTime(seconds, { utc: true }),
    toSeconds: ({ year, month, day, hour, minute, second }) =>
      Date.UTC(year, month - 1, day, hour, minute, second) / 1000,
    offset,
  };
}

/** The fields that `text` gives, over those of `today` at midnight. */
function parseCalendar(text: string, today: CalendarTime): (CalendarTime & { microseconds: number }) | undefined {
  const parts = FORMS.map((form) => text.match(form)?.groups).find((groups) => groups !== undefined);
  if (parts === undefined) return undefined;
  const { year, monthName, hour = "0", minute = "0", second = "0", fraction = "" } = parts;
  const century = year === undefined || year.length > 2 || text.includes("T") ? 0 : Number(year) < 69 ? 2000 : 1900;
  const named =
    MONTHS.split(" ").findIndex((name) => [name, name.slice(0, 3)].includes(monthName?.toLowerCase() ?? "")) + 1;
  const time = {
    year: Number(year ?? today.year) + century,
    month: monthName === undefined ? Number(parts.month ?? today.month) : named,
    day: Number(parts.day ?? today.day),
    hour: Number(hour),
    minute: Number(minute),
    second: Number(second),
    microseconds: Math.round(Number(fraction.padEnd(7, "0").slice(0, 7)) / 10),
  };
  const isDate = time.year >= 1969 && time.month >= 1 && time.month <= 12 && time.day >= 1 && time.day <= 31;
  return isDate && time.hour <= 23 && time.minute <= 59 && time.second <= 61 ? time : undefined;
}

function parseAbsolute(text: string, zone: Zone, now: bigint): bigint | undefined {
  const today = zone.breakDown(Number(now / BigInt(SECOND)));
  if (today === undefined) return undefined;
  const days = DAY_WORDS.includes(text) ? DAY_WORDS.indexOf(text) - 1 : undefined;
  const weekday = WEEKDAY.exec(text);
  const time =
    days === undefined
      ? parseCalendar(text.slice(weekday?.[0].length), today)
      : { ...today, hour: 0, minute: 0, second: 0, microseconds: 0 };
  if (time === undefined) return undefined;
  const seconds = zone.toSeconds(time);
  const actualWeekday = WEEKDAYS[zone.breakDown(seconds)?.weekday ?? -1]?.toLowerCase();
  if (weekday !== null && !actualWeekday?.startsWith(weekday[0].trim().toLowerCase())) return undefined;
  const total = seconds - zone.offset + (days ?? 0) * 86400;
  return total < 0 ? undefined : BigInt(total) * BigInt(SECOND) + BigInt(time.microseconds);
}

/** A span added to or taken from now, and the other forms that need no zone. Null for text of another form. */
function parseRelative(text: string, now: bigint): bigint | undefined | null {
  if (text === "now") return now;
  if (text === "epoch") return 0n;
  if (text.startsWith("@")) return parseExactTimeSpan(text.slice(1));
  const form = /^([+-])(.*)$/s.exec(text) ?? /^()(.*) (ago|left)$/s.exec(text);
  if (form === null) return null;
  const span = parseExactTimeSpan(form[2] as string);
  if (span === undefined) return undefined;
  const result = form[1] === "-" || form[3] === "ago" ? now - span : now + span;
  return result < 0n || result > LATEST ? undefined : result;
}

/** "Z", "+05", "+0530" or "+05:30", in seconds. */
function parseOffset(text: string): number | undefined {
  if (text === "Z" || text === "UTC") return 0;
  const [, sign, hours, minutes = "0"] = /^([+-])(\d\d)(?::?([0-5]\d))?$/.exec(text) ?? [];
  const seconds = Number(hours) * 3600 + Number(minutes) * 60;
  return seconds <= 86400 ? (sign === "-" ? -seconds : seconds) : undefined;
}

function isInstalledZone(name: string): boolean {
  if (!/^[\w+-]{1,64}(\/[\w+-]{1,64}){0,4}$/.test(name)) return false;
  const magic = Buffer.alloc(4);
  ignoring([ENOENT, ENOTDIR, EISDIR], () => {
    using file = open(`${ZONE_DIRECTORY}/${name}`, O_RDONLY);
    readAt(file, magic, 0);
  });
  return magic.toString() === "TZif";
}

/** Undefined if `text` is not a timestamp. */
export function parseTimestamp(text: string, now: bigint): bigint | undefined {
  const relative = parseRelative(text, now);
  if (relative !== null) return relative;

  const [, attachedTo, attached] = /^(.*[^ ])(Z|[+-]\d\d:\d\d)$/s.exec(text) ?? [];
  const [, rest = text, zone = ""] =
    attached === undefined ? (/^(.*) ([^ ]+)$/s.exec(text) ?? []) : ["", attachedTo, attached];
  const offset = parseOffset(zone);
  if (offset !== undefined) return parseAbsolute(rest, fixedZone(offset), now);
  const abbreviated = zoneByAbbreviation(zone);
  if (abbreviated !== undefined) return parseAbsolute(rest, abbreviated, now);
  // "CET" names both a zone and that zone's standard time, which is what counts.
  if (isInstalledZone(zone))
    return inTimeZone(`:${zone}`, () => parseAbsolute(rest, zoneByAbbreviation(zone) ?? localZone(), now));
  return parseAbsolute(text, localZone(), now);
}
