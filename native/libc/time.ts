// Clocks and time zones. JavaScript's Date ignores the POSIX forms of TZ, and is slow to start.

import { FFIType, type Pointer, read } from "bun:ffi";
import { decodeBytes } from "../bytes.ts";
import { cString, readCString } from "../library.ts";
import * as abi from "./abi.ts";
import { lastErrno, libc, SystemError } from "./errno.ts";

const c = libc.functions({
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
  localtime_r: { args: ["ptr", "ptr"], returns: "ptr" },
  gmtime_r: { args: ["ptr", "ptr"], returns: "ptr" },
  mktime: { args: ["ptr"], returns: FFIType.i64_fast },
  strftime_l: { args: ["ptr", "usize", "ptr", "ptr", "ptr"], returns: FFIType.i64_fast },
  newlocale: { args: ["i32", "ptr", "ptr"], returns: "ptr" },
  freelocale: { args: ["ptr"], returns: "void" },
  tzset: { args: [], returns: "void" },
  getenv: { args: ["ptr"], returns: "ptr" },
  setenv: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  unsetenv: { args: ["ptr"], returns: "i32" },
});

export interface CalendarTime {
  year: number;
  /** 1 to 12. */
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
}

export interface ZonedTime extends CalendarTime {
  /** 0 is Sunday. */
  weekday: number;
  /** Seconds east of UTC. */
  offset: number;
  zone: string;
  isDaylightSaving: boolean;
}

const field = abi.tm.offsets;
const record = Buffer.alloc(abi.tm.size);
const now = new Uint32Array(abi.timespec.size / 4);
const instant = new BigInt64Array(1);

const isMusl = (): boolean => libc.address("gnu_get_libc_version") === null;

// Given a zone such as EST5EDT, which names no dates, musl has daylight-saving time all year. glibc takes the US dates.
const ZONE_WITHOUT_DATES = /^[a-z]{3,}[-+]?[\d:]+[a-z]{3,}[-+]?[\d:]*$/i;
if (ZONE_WITHOUT_DATES.test(process.env.TZ ?? "") && Bun.isMainThread && isMusl())
  c.setenv(cString("TZ"), cString(`${process.env.TZ},M3.2.0,M11.1.0`), 1);

/** Microseconds on a CLOCK_*. */
export function clockMicroseconds(clock: number): number {
  const { tv_sec, tv_nsec } = abi.timespec.offsets;
  if (c.clock_gettime(clock, now) < 0) throw new SystemError(lastErrno(), "read the clock");
  const seconds = (now[tv_sec / 4 + 1] as number) * 2 ** 32 + (now[tv_sec / 4] as number);
  return seconds * 1e6 + Math.floor((now[tv_nsec / 4] as number) / 1000);
}

/** The calendar time of `seconds` since the epoch; undefined if the year does not fit an int. */
export function breakDownTime(seconds: number, { utc = false } = {}): ZonedTime | undefined {
  instant[0] = BigInt(seconds);
  if ((utc ? c.gmtime_r(instant, record) : c.localtime_r(instant, record)) === null) return undefined;
  return {
    year: record.readInt32LE(field.tm_year) + 1900,
    month: record.readInt32LE(field.tm_mon) + 1,
    day: record.readInt32LE(field.tm_mday),
    hour: record.readInt32LE(field.tm_hour),
    minute: record.readInt32LE(field.tm_min),
    second: record.readInt32LE(field.tm_sec),
    weekday: record.readInt32LE(field.tm_wday),
    offset: record.readInt32LE(field.tm_gmtoff),
    zone: utc ? "UTC" : readCString(Number(record.readBigUInt64LE(field.tm_zone)) as Pointer),
    isDaylightSaving: record.readInt32LE(field.tm_isdst) > 0,
  };
}

/** Seconds since the epoch of a local time. Fields out of range carry over, as in mktime(3). */
export function localTimeToSeconds(time: CalendarTime, isDaylightSaving?: boolean): number {
  record.fill(0);
  record.writeInt32LE(time.year - 1900, field.tm_year);
  record.writeInt32LE(time.month - 1, field.tm_mon);
  record.writeInt32LE(time.day, field.tm_mday);
  record.writeInt32LE(time.hour, field.tm_hour);
  record.writeInt32LE(time.minute, field.tm_min);
  record.writeInt32LE(time.second, field.tm_sec);
  record.writeInt32LE(isDaylightSaving === undefined ? -1 : Number(isDaylightSaving), field.tm_isdst);
  const seconds = Number(c.mktime(record));
  if (isDaylightSaving !== undefined || !isMusl()) return seconds;
  // For a time that the clocks skip, glibc moves on past the gap, where musl goes back before it.
  const wanted = Date.UTC(time.year, time.month - 1, time.day, time.hour, time.minute, time.second) / 1000;
  return Math.max(seconds, wanted - record.readInt32LE(field.tm_gmtoff));
}

/** The abbreviated names of the months in the user's locale, January first. */
export function localMonthNames(): string[] {
  const name = Buffer.alloc(64);
  // Unlike setlocale, this is safe beside other threads.
  const locale = c.newlocale(abi.LC_TIME_MASK, cString(""), null) ?? c.newlocale(abi.LC_TIME_MASK, cString("C"), null);
  const names = Array.from({ length: 12 }, (_, month) => {
    record.fill(0).writeInt32LE(month, field.tm_mon);
    return decodeBytes(name, 0, Number(c.strftime_l(name, name.length, cString("%b"), record, locale)));
  });
  c.freelocale(locale);
  return names;
}

/** The abbreviations of the local zone for standard and daylight-saving time. */
export function localZoneNames(): [standard: string, daylight: string] {
  c.tzset();
  const names = libc.address("tzname") as Pointer;
  return [readCString(read.ptr(names, 0) as Pointer), readCString(read.ptr(names, 8) as Pointer)];
}

/** Runs `work` with local time set to `zone`, a value for TZ. */
export function inTimeZone<T>(zone: string, work: () => T): T {
  const name = cString("TZ");
  const current = c.getenv(name);
  const previous = current === null ? undefined : cString(readCString(current));
  c.setenv(name, cString(zone), 1);
  c.tzset();
  try {
    return work();
  } finally {
    if (previous === undefined) c.unsetenv(name);
    else c.setenv(name, previous, 1);
    c.tzset();
  }
}
