// Diagnostics: one line each, on stderr unless SYSTEMD_LOG_TARGET says otherwise.

import { type ConsolaInstance, createConsola } from "consola/core";
import { getEnvBoolean } from "../../../core/text/boolean.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { LOG_LEVELS, type LogLevelName, parseLogLevel } from "../../../core/text/log-level.ts";
import { getEnv, STDERR } from "../../../native/libc/mod.ts";
import { isTerminal } from "../../../native/libc/terminal.ts";
import { paint, type Style } from "./color.ts";
import { TARGETS, type TargetName } from "./log-targets.ts";
import { stdout } from "./stdout.ts";

/** The targets that each value of SYSTEMD_LOG_TARGET tries, in order. */
const TARGET_CHAINS = new Map<string, readonly TargetName[]>([
  ["null", []],
  ["console-prefixed", ["console-prefixed"]],
  ["kmsg", ["kmsg", "console"]],
  ["journal", ["journal", "console"]],
  ["journal-or-kmsg", ["journal", "kmsg", "console"]],
  ["syslog", ["syslog", "console"]],
  ["syslog-or-kmsg", ["syslog", "kmsg", "console"]],
]);

const LEVEL_STYLES: Readonly<Record<number, Style>> = { 3: "boldRed", 4: "boldYellow", 5: "bold", 7: "grey" };

let toolName = "sdbox";
let consola: ConsolaInstance | undefined;
let chosenLevel: number | undefined;
let progressLine: Disposable | undefined;
let timePrefix = (): string => "";

/** For SYSTEMD_LOG_TIME. Few runs ask for it, so the code for time zones loads only then. */
export async function showLogTimes(): Promise<void> {
  const { formatTimestamp } = await import("../../../core/time/format.ts");
  timePrefix = () => `${formatTimestamp(Date.now() * 1000)} `;
}

/** It is disposed of before each message, which would otherwise follow it on the same line. */
export function setProgressLine(line: Disposable): void {
  progressLine = line;
}

export function setLogName(name: string): void {
  toolName = name;
}

/** Overrides SYSTEMD_LOG_LEVEL, for options such as --debug. */
export function setLogLevel(level: LogLevelName): void {
  chosenLevel = LOG_LEVELS.indexOf(level);
}

/** From SYSTEMD_LOG_LEVEL, a list of LEVEL and TARGET:LEVEL; `prefix` is "" or "TARGET:". */
function levelFromEnvironment(prefix: string): number | undefined {
  return (getEnv("SYSTEMD_LOG_LEVEL") ?? "")
    .split(",")
    .map((word) => (word.startsWith(prefix) ? parseLogLevel(word.slice(prefix.length)) : undefined))
    .findLast((level) => level !== undefined);
}

export function isLogged(level: LogLevelName): boolean {
  chosenLevel ??= levelFromEnvironment("") ?? LOG_LEVELS.indexOf("info");
  return LOG_LEVELS.indexOf(level) <= chosenLevel;
}

/** Only the main thread logs, and its ID is that of the process. */
const threadPrefix = (): string => (getEnvBoolean("SYSTEMD_LOG_TID") ? `(${process.pid}) ` : "");

function forConsole(level: number, text: string): string {
  const style = LEVEL_STYLES[level];
  try {
    // Keeps data and diagnostics in order where both reach one file. A failure returns with the next write.
    stdout.tryFlush();
    progressLine?.[Symbol.dispose]();
    const isColored = style !== undefined && (getEnvBoolean("SYSTEMD_LOG_COLOR") ?? isTerminal(STDERR));
    return timePrefix() + threadPrefix() + (isColored ? paint(style, text) : text);
  } catch {
    return text;
  }
}

function deliver(level: number, text: string): void {
  for (const target of TARGET_CHAINS.get(getEnv("SYSTEMD_LOG_TARGET") ?? "") ?? ["console"]) {
    if (level > (levelFromEnvironment(`${target.replace("-prefixed", "")}:`) ?? level)) return;
    const line = target.startsWith("console") ? forConsole(level, text) : text;
    if (TARGETS[target]({ level, name: toolName, text: line })) return;
  }
}

function logAt(name: LogLevelName): (message: string) => void {
  return (message) => {
    if (!isLogged(name)) return;
    consola ??= createConsola({
      level: Number.POSITIVE_INFINITY,
      throttle: 0,
      reporters: [{ log: ({ args: [level, text] }) => deliver(level, text) }],
    });
    consola.log.raw(LOG_LEVELS.indexOf(name), escapeForTerminal(message));
  };
}

/** Control characters in a message are escaped, so file names and labels can go in as they are. */
export const log = {
  error: logAt("err"),
  warn: logAt("warning"),
  notice: logAt("notice"),
  info: logAt("info"),
  debug: logAt("debug"),
};
