// The Condition…= and Assert…= settings of systemd.unit(5).

import type { Failure } from "../../native/failure.ts";
import { simplifyPath, splitPath } from "../fs/path.ts";
import { InvalidLine } from "../text/line-errors.ts";
import { answer, MACHINE_TESTS, type Test } from "./machine.ts";
import { PATH_TESTS } from "./paths.ts";
import { RESOURCE_TESTS } from "./resources.ts";
import { SYSTEM_TESTS } from "./system.ts";

export const FAMILIES = ["Assert", "Condition"] as const;

export type Family = (typeof FAMILIES)[number];

const TESTS = new Map(Object.entries({ ...MACHINE_TESTS, ...PATH_TESTS, ...RESOURCE_TESTS, ...SYSTEM_TESTS }));

export interface Condition {
  /** Without the family, as in "PathExists". */
  name: string;
  value: string;
  /** Of those marked with "|", one is enough. */
  isTrigger: boolean;
  isNegated: boolean;
}

/** Undefined if `key` is not that of a condition or an assertion. */
export function parseConditionKey(key: string): { family: Family; name: string } | undefined {
  const family = FAMILIES.find((prefix) => key.startsWith(prefix));
  const name = key.slice(family?.length);
  return family !== undefined && TESTS.has(name) ? { family, name } : undefined;
}

/** `text` is what follows the "=", and `expand` replaces its specifiers. */
export function parseCondition(
  name: string,
  { text, expand }: { text: string; expand(text: string): string },
): Condition {
  const isPath = Object.hasOwn(PATH_TESTS, name);
  const [, trigger, negation, rest = ""] = (isPath ? /^(\|)?(!)?(.*)$/s : /^(\|\s*)?(!\s*)?(.*)$/s).exec(text) ?? [];
  const value = expand(rest);
  if (isPath && (!value.startsWith("/") || splitPath(value).includes(".."))) {
    throw new InvalidLine(`expected an absolute path without '..' in place of '${value}'`);
  }
  return { name, value: isPath ? simplifyPath(value) : value, isTrigger: !!trigger, isNegated: !!negation };
}

/** Evaluates from the last to the first, as systemd does, and stops at one that decides the matter. */
export function holdTogether(
  conditions: readonly Condition[],
  onResult: (condition: Condition, result: boolean | Failure) => void,
): boolean {
  let isTriggered: boolean | undefined;
  for (const condition of conditions.toReversed()) {
    const result = answer(TESTS.get(condition.name) as Test, condition);
    onResult(condition, result);
    if (condition.isTrigger) isTriggered ||= result === true;
    else if (result !== true) return false;
  }
  return isTriggered !== false;
}
