// The small languages of journalctl's option values.

import { isFieldName } from "../../../core/journal/file/fields/field-name.ts";
import type { RunChoice } from "../../../core/journal/query/run-choice.ts";
import { NULL_ID128, parseId128 } from "../../../core/text/id128.ts";
import { parseInteger } from "../../../core/text/integer.ts";
import { parseLogLevel } from "../../../core/text/log-level.ts";
import { UsageError } from "../../shared/exit.ts";
import type { Lines } from "../settings.ts";

const INT_RANGE = { min: -(2 ** 31), max: 2 ** 31 - 1 };

/** By number; 12 to 15 have no name. */
export const FACILITIES =
  "kern user mail daemon auth syslog lpr news uucp cron authpriv ftp 12 13 14 15 local0 local1 local2 local3 local4 local5 local6 local7".split(
    " ",
  );

export function parseFacility(text: string): number | undefined {
  return FACILITIES.includes(text) ? FACILITIES.indexOf(text) : parseInteger(text, { max: 127 });
}

/** "all", "ID", "ID+N", "ID-N" or a number. */
export function parseRunChoice(text: string): RunChoice | "all" | undefined {
  if (text === "all") return text;
  const hasId = text.length >= 32;
  const id = hasId ? parseId128(text.slice(0, 32)) : undefined;
  const rest = hasId ? text.slice(32) : text;
  if (hasId && (id === undefined || !/^($|[+-])/.test(rest))) return undefined;
  const offset = hasId && rest === "" ? 0 : parseInteger(rest, INT_RANGE);
  return offset === undefined ? undefined : { id: id === NULL_ID128 ? undefined : id, offset };
}

/** "all", "N" or "+N". */
export function parseLines(text: string): Lines | undefined {
  if (text === "all") return { count: Number.POSITIVE_INFINITY, fromStart: false };
  const fromStart = text.startsWith("+");
  const count = parseInteger(text.slice(Number(fromStart)), { max: INT_RANGE.max });
  return count === undefined ? undefined : { count, fromStart };
}

/** A level, which takes in the more urgent ones, or "FROM..TO". */
export function parsePriorities(text: string): number[] | undefined {
  const dots = text.indexOf("..");
  const [from, to] =
    dots < 0 ? [0, parseLogLevel(text)] : [parseLogLevel(text.slice(0, dots)), parseLogLevel(text.slice(dots + 2))];
  if (from === undefined || to === undefined) return undefined;
  return Array.from({ length: Math.abs(to - from) + 1 }, (_, step) => Math.min(from, to) + step);
}

export function commaList(text: string): string[] {
  return text.split(",").filter((word) => word !== "");
}

export function fieldNameValue(text: string): string {
  if (isFieldName(text) && !text.startsWith("__")) return text;
  throw new UsageError(`Cannot use '${text}' as a field name: expected capitals, digits and underscores`);
}
