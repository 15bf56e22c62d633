// The time at the start of each entry.

import { breakDownTime, localMonthNames, type ZonedTime } from "../../../native/libc/time.ts";
import type { ByteSink } from "../../text/byte-sink.ts";
import { parseBigInteger } from "../../text/integer.ts";
import { formatDate, formatHourMinute, formatToMinute, twoDigits } from "../../time/format.ts";
import { SECOND } from "../../time/span.ts";
import { Stamp } from "../file/entry.ts";
import type { Span } from "../file/file.ts";
import { Literal, writeDecimal, writeDigits } from "./numbers.ts";
import type { OutputMode } from "./options.ts";

const LATEST_REALTIME = 2 ** 55;

/** The time in the value of a _SOURCE_REALTIME_TIMESTAMP field from `start`, or 0 if it holds none. */
export function parseSourceTime({ bytes, end }: Span, start: number): number {
  let time = 0;
  let isPlain = bytes[start] !== 0x30;
  for (let at = start; at < end && isPlain; at++) {
    const digit = (bytes[at] as number) - 0x30;
    isPlain = digit >= 0 && digit <= 9;
    time = time * 10 + digit;
  }
  if (!isPlain) time = end - start > 64 ? 0 : Number(parseBigInteger(bytes.toString("latin1", start, end)) ?? 0);
  return time > 0 && time < LATEST_REALTIME ? time : 0;
}

export interface Clock {
  /** `realtime` is when the entry was logged, which may be before journald received it. */
  write(sink: ByteSink, stamp: Stamp, realtime: number): void;
}

function wholeSeconds(microseconds: number): number {
  const seconds = Math.floor(microseconds / SECOND);
  return seconds * SECOND > microseconds ? seconds - 1 : seconds;
}

function writeFraction(sink: ByteSink, microseconds: number): void {
  sink.byte(0x2e);
  writeDigits(sink, microseconds, 6);
}

function writeSeconds(sink: ByteSink, microseconds: number, width: number): void {
  const seconds = wholeSeconds(microseconds);
  writeDecimal(sink, seconds, width);
  writeFraction(sink, microseconds - seconds * SECOND);
}

/** The text before and after the seconds. */
type Layout = (time: ZonedTime) => [string, string];

/** Asks the C library only when the minute changes. */
class WallClock implements Clock {
  #minuteStart = Number.NEGATIVE_INFINITY;
  readonly #before = new Literal("");
  readonly #after = new Literal("");

  constructor(
    readonly layout: Layout,
    readonly utc: boolean,
    readonly isPrecise: boolean,
  ) {}

  write(sink: ByteSink, _: Stamp, realtime: number): void {
    if (realtime < this.#minuteStart || realtime >= this.#minuteStart + 60 * SECOND)
      this.#enterMinute(wholeSeconds(realtime));
    const microseconds = (realtime - this.#minuteStart) | 0;
    const seconds = (microseconds / SECOND) | 0;
    this.#before.write(sink);
    writeDigits(sink, seconds, 2);
    if (this.isPrecise) writeFraction(sink, microseconds - seconds * SECOND);
    this.#after.write(sink);
  }

  #enterMinute(seconds: number): void {
    const time = breakDownTime(seconds, { utc: this.utc }) as ZonedTime;
    const [before, after] = this.layout(time);
    this.#minuteStart = (seconds - time.second) * SECOND;
    this.#before.set(before);
    this.#after.set(after);
  }
}

const full: Layout = (time) => [`${formatToMinute(time)}:`, time.zone && ` ${time.zone}`];

const iso: Layout = (time) => {
  const minutes = Math.floor(Math.abs(time.offset) / 60);
  const offset = `${time.offset < 0 ? "-" : "+"}${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}`;
  return [`${formatDate(time)}T${formatHourMinute(time)}:`, offset];
};

function syslog(): Layout {
  const months = localMonthNames();
  return (time) => [`${months[time.month - 1]} ${twoDigits(time.day)} ${formatHourMinute(time)}:`, ""];
}

const NO_DELTA = new Literal(" ".repeat(16));

class MonotonicClock implements Clock {
  readonly #previous = new Stamp("");
  #previousRealtime = 0;
  #previousMonotonic = 0;

  constructor(readonly showsDelta: boolean) {}

  write(sink: ByteSink, stamp: Stamp, realtime: number): void {
    const monotonic = Math.max(0, stamp.monotonic + (realtime - stamp.realtime));
    sink.byte(0x5b);
    writeSeconds(sink, monotonic, 5);
    if (this.showsDelta) this.#writeDelta(sink, stamp, realtime, monotonic);
    sink.byte(0x5d);
  }

  /** Across boots only the wall clock can tell; a star marks that. */
  #writeDelta(sink: ByteSink, stamp: Stamp, realtime: number, monotonic: number): void {
    if (this.#previousRealtime === 0) NO_DELTA.write(sink);
    else {
      const isSameBoot = stamp.isSameBoot(this.#previous);
      sink.byte(0x20);
      sink.byte(0x3c);
      writeSeconds(
        sink,
        Math.max(0, isSameBoot ? monotonic - this.#previousMonotonic : realtime - this.#previousRealtime),
        5,
      );
      sink.byte(isSameBoot ? 0x20 : 0x2a);
      sink.byte(0x3e);
    }
    this.#previous.copyFrom(stamp);
    this.#previousRealtime = realtime;
    this.#previousMonotonic = monotonic;
  }
}

export function clockFor(mode: OutputMode, utc: boolean): Clock {
  if (mode === "short-unix") return { write: (sink, _, realtime) => writeSeconds(sink, realtime, 10) };
  if (mode === "short-monotonic" || mode === "short-delta") return new MonotonicClock(mode === "short-delta");
  const layout = mode === "short" || mode === "short-precise" ? syslog() : mode.startsWith("short-iso") ? iso : full;
  return new WallClock(layout, utc, mode === "verbose" || mode.endsWith("-precise"));
}
