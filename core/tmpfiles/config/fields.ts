// The small grammars of a line's fields.

import * as flag from "../../../native/libc/files/attributes.abi.ts";
import type { DeviceNumber } from "../../../native/libc/mod.ts";
import { parseInteger } from "../../text/integer.ts";
import { InvalidLine } from "../../text/line-errors.ts";
import { parseTimeSpan } from "../../time/span.ts";
import { type Age, type Argument, type Mode, TIMES } from "./rule.ts";

export function parseMode(text: string): Mode {
  const [, prefixes = "", digits] = /^([~:]*)[ \t]*0*([0-7]{1,4})$/.exec(text) ?? [];
  if (digits === undefined) throw new InvalidLine(`Cannot use the mode '${text}': expected octal digits, up to 7777`);
  return { bits: Number.parseInt(digits, 8), masked: prefixes.includes("~"), onlyWhenNew: prefixes.includes(":") };
}

/** Cleaning a directory changes its ctime, so by default that does not count. */
export const DEFAULT_AGE: Omit<Age, "span"> = {
  keepsFirstLevel: false,
  fileTimes: TIMES.a | TIMES.b | TIMES.c | TIMES.m,
  directoryTimes: TIMES.a | TIMES.b | TIMES.m,
};

function timesIn(selectors: string): number {
  return Object.entries(TIMES).reduce((bits, [letter, bit]) => (selectors.includes(letter) ? bits | bit : bits), 0);
}

export function parseAge(text: string): Age {
  const [, tilde, selectors, duration = ""] = /^(~?)(?:([^:]*):)?(.*)$/s.exec(text) ?? [];
  if (selectors !== undefined && !/^[abcmABCM]+$/.test(selectors.replace(/[ \t]/g, ""))) {
    throw new InvalidLine(`Cannot use the age '${text}': before the colon, expected letters of abcmABCM`);
  }
  const span = parseTimeSpan(duration);
  if (span === undefined) throw new InvalidLine(`Cannot use the age '${text}': expected a time span such as 10d`);
  return {
    span,
    keepsFirstLevel: tilde === "~",
    fileTimes: timesIn(selectors ?? "") || DEFAULT_AGE.fileTimes,
    directoryTimes: timesIn(selectors?.replace(/[a-z]/g, "").toLowerCase() ?? "") || DEFAULT_AGE.directoryTimes,
  };
}

export function parseDevice(text: string): DeviceNumber {
  const [, first = "", second = ""] = /^(\d+):(.*)$/s.exec(text) ?? [];
  const major = parseInteger(first, { max: 2 ** 12 - 1 });
  const minor = parseInteger(second, { max: 2 ** 20 - 1 });
  if (major !== undefined && minor !== undefined) return { major, minor };
  throw new InvalidLine(`Cannot use the device number '${text}': expected MAJOR:MINOR, up to 4095:1048575`);
}

/** The letters of chattr(1). */
const FLAG_LETTERS: Readonly<Record<string, number>> = {
  a: flag.FS_APPEND_FL,
  A: flag.FS_NOATIME_FL,
  c: flag.FS_COMPR_FL,
  C: flag.FS_NOCOW_FL,
  d: flag.FS_NODUMP_FL,
  D: flag.FS_DIRSYNC_FL,
  e: flag.FS_EXTENT_FL,
  i: flag.FS_IMMUTABLE_FL,
  j: flag.FS_JOURNAL_DATA_FL,
  P: flag.FS_PROJINHERIT_FL,
  s: flag.FS_SECRM_FL,
  S: flag.FS_SYNC_FL,
  t: flag.FS_NOTAIL_FL,
  T: flag.FS_TOPDIR_FL,
  u: flag.FS_UNRM_FL,
};

export function parseFlags(text: string): NonNullable<Argument["flags"]> {
  const known = Object.keys(FLAG_LETTERS);
  const letters = [...text.replace(/^[-+=]/, "")];
  if (text !== "=" && (letters.length === 0 || letters.some((letter) => !known.includes(letter)))) {
    throw new InvalidLine(`Cannot use the attributes '${text}': expected +, - or = and letters of ${known.join("")}`);
  }
  const bitsOf = (names: string[]): number => names.reduce((bits, name) => bits | (FLAG_LETTERS[name] as number), 0);
  return { mask: bitsOf(text.startsWith("=") ? known : letters), value: text.startsWith("-") ? 0 : bitsOf(letters) };
}
