import { breakDownTime, type ZonedTime } from "../../native/libc/time.ts";
import { SECOND } from "./span.ts";

export const WEEKDAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

export const twoDigits = (value: number): string => String(value).padStart(2, "0");

export const formatDate = (time: ZonedTime): string =>
  `${String(time.year).padStart(4, "0")}-${twoDigits(time.month)}-${twoDigits(time.day)}`;
export const formatHourMinute = (time: ZonedTime): string => `${twoDigits(time.hour)}:${twoDigits(time.minute)}`;

/** "Fri 2012-11-23 23:02" */
export function formatToMinute(time: ZonedTime): string {
  return `${WEEKDAYS[time.weekday]?.slice(0, 3)} ${formatDate(time)} ${formatHourMinute(time)}`;
}

/** "Fri 2012-11-23 23:02:15 CET", for microseconds since the epoch. Undefined for 0, which means never. */
export function formatTimestamp(microseconds: number, { utc = false } = {}): string | undefined {
  const time = microseconds === 0 ? undefined : breakDownTime(Math.floor(microseconds / SECOND), { utc });
  return time && `${formatToMinute(time)}:${twoDigits(time.second)} ${time.zone}`.trimEnd();
}
