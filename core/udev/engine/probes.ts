// The keys that do something and hold if it succeeds: TEST, PROGRAM and IMPORT.

import { Failure } from "../../../native/failure.ts";
import { F_OK } from "../../../native/libc/abi.ts";
import { canAccess, ignoring, stat } from "../../../native/libc/mod.ts";
import { ABSENT } from "../../device/lookup.ts";
import { readFile } from "../../fs/read.ts";
import { kernelOptions } from "../../system/kernel-cmdline.ts";
import { configLines } from "../../text/config-text.ts";
import { remembering } from "../../text/remembered.ts";
import { mayWait, runBuiltin, tryBuiltin } from "../builtins/mod.ts";
import { builtinName } from "../builtins/names.ts";
import { ALLOWED_IN_INPUT, replaceUnsafe } from "../characters.ts";
import { wildcardTest } from "../rules/pattern.ts";
import type { Expression } from "../rules/syntax.ts";
import { parseMode } from "../rules/values.ts";
import type { RuleEvent } from "./event.ts";
import { expandStar, pathsInSysfs, substitute } from "./substitute.ts";
import { type Steps, type Task, withAttributes } from "./tasks.ts";

/** Their result cannot change within an event, so a later call only repeats the outcome of the first. */
const RUN_ONCE = ["blkid", "path_id", "usb_id"];

function fileExists(event: RuleEvent, name: string, mask: number | undefined): boolean {
  const paths = name.startsWith("/") ? expandStar(name) : pathsInSysfs(event.device, name);
  if (mask === undefined) return paths.some((path) => canAccess(path, F_OK));
  const status = paths.map((candidate) => ignoring(ABSENT, () => stat(candidate))).find(Boolean);
  return status !== undefined && (status.mode & mask) !== 0;
}

function importLines(event: RuleEvent, lines: readonly string[]): true {
  for (const line of lines.map((text) => text.trim())) {
    const equals = line.indexOf("=");
    if (line.startsWith("#") || equals <= 0) continue;
    const value = line.slice(equals + 1).trim();
    const unquoted = /^["']/.test(value) ? /^(["'])(.*)\1$/s.exec(value)?.[2] : value;
    if (unquoted !== undefined && value !== "") event.set(line.slice(0, equals).trim(), unquoted);
  }
  return true;
}

/** What is left of a probe that has to wait. */
export interface PendingProbe {
  task: Task;
  /** Gives whether the probe has succeeded, once the task has. */
  finish(output: string): boolean;
}

export function* callBuiltin(event: RuleEvent, command: string): Steps {
  if (mayWait(command, event)) yield { kind: "builtin", command };
  else yield* withAttributes(() => runBuiltin(command, event));
}

function importBuiltin(event: RuleEvent, command: string): boolean | PendingProbe {
  const name = builtinName(command) ?? "";
  const outcomes = RUN_ONCE.includes(name) ? event.builtinOutcomes : undefined;
  const earlier = outcomes?.get(name);
  if (earlier !== undefined) return earlier;
  const finish = (): true => {
    outcomes?.set(name, true);
    return true;
  };
  if (mayWait(command, event)) {
    outcomes?.set(name, false);
    return { task: { kind: "builtin", command }, finish };
  }
  const problem = tryBuiltin(command, event);
  if (problem === undefined) return finish();
  outcomes?.set(name, false);
  return noteFailure(event, "IMPORT", problem);
}

function importValue(event: RuleEvent, name: string, value: string | undefined): boolean {
  if (value !== undefined) event.set(name, value);
  return value !== undefined;
}

function importFromKernel(event: RuleEvent, name: string): boolean {
  const options = kernelOptions().filter(({ key }) => key === name.replaceAll("_", "-"));
  const value = options.findLast((option) => option.value !== undefined)?.value;
  return importValue(event, name, options.length === 0 ? undefined : (value ?? "1"));
}

/** The same few names come again and again. */
const nameTest = remembering((pattern) => remembering(wildcardTest(pattern)));

function importFromParent(event: RuleEvent, pattern: string): boolean {
  const { parent } = event.device;
  if (parent?.subsystem === undefined) return parent !== undefined;
  const properties = parent.properties();
  if (/[*?[\\]/.test(pattern)) {
    const fits = nameTest(pattern);
    properties.forEach((value, name) => void (fits(name) && event.set(name, value)));
  } else importValue(event, pattern, properties.get(pattern));
  return true;
}

function takeOutput(event: RuleEvent, key: string, output: string): true {
  if (key === "IMPORT") return importLines(event, output.split("\n"));
  event.programResult = replaceUnsafe(output.replace(/(?<!\n)\n+$/, ""), ALLOWED_IN_INPUT);
  return true;
}

function attempt(event: RuleEvent, { key, attribute = "", value }: Expression): boolean | PendingProbe {
  if (key === "PROGRAM") event.programResult = undefined;
  if (attribute === "db") {
    // A removal starts out with the whole entry, and udevd keeps no second copy to import from.
    return event.action !== "remove" && importValue(event, value, event.device.properties().get(value));
  }
  if (attribute === "cmdline") return importFromKernel(event, value);
  const text = substitute(event, value);
  if (key === "TEST") return fileExists(event, text, parseMode(attribute));
  if (attribute === "file") return importLines(event, configLines(readFile(text), text));
  if (attribute === "builtin") return importBuiltin(event, text);
  if (attribute === "parent") return importFromParent(event, text);
  return { task: { kind: "program", command: text }, finish: (output) => takeOutput(event, key, output) };
}

export function noteFailure(event: RuleEvent, key: string, message: string): false {
  event.note(`${key} fails: ${message}`);
  return false;
}

/** Whether it succeeds. It bears being cut short by an `Unread` and called again. */
export function probe(event: RuleEvent, expression: Expression): boolean | PendingProbe {
  try {
    return attempt(event, expression);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return noteFailure(event, expression.key, error.message);
  }
}
