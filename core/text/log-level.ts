import { parseInteger } from "./integer.ts";

/** The syslog levels; the index is the number. */
export const LOG_LEVELS = ["emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"] as const;

export type LogLevelName = (typeof LOG_LEVELS)[number];

/** A level by name or number; undefined if it is neither. */
export function parseLogLevel(text: string): number | undefined {
  const index = LOG_LEVELS.indexOf(text as LogLevelName);
  return index >= 0 ? index : parseInteger(text, { max: LOG_LEVELS.length - 1 });
}
