// Turns the text of an option's value into what it means, or fails with a line that names the option.

import { absolutePath } from "../../../core/fs/path.ts";
import { parseBoolean } from "../../../core/text/boolean.ts";
import { parseInteger } from "../../../core/text/integer.ts";
import { parseTimeSpan } from "../../../core/time/span.ts";
import { UsageError } from "../exit.ts";

/** Thrown by an option's `apply`; the parser adds the option and the value to `expected`. */
export class BadValue extends UsageError {
  constructor(readonly expected: string) {
    super(`expected ${expected}`);
  }
}

/** `parsed`, unless it is undefined. */
export function expecting<T>(expected: string, parsed: T | undefined): T {
  if (parsed === undefined) throw new BadValue(expected);
  return parsed;
}

export function booleanValue(text: string): boolean {
  return expecting("yes or no", parseBoolean(text));
}

export function choiceValue<const Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  return expecting(
    `one of ${choices.join(", ")}`,
    choices.find((choice) => choice === text),
  );
}

export function integerValue(text: string, { min = 0, max = 2 ** 32 - 1 } = {}): number {
  return expecting(`a number from ${min} to ${max}`, parseInteger(text, { min, max }));
}

/** In microseconds. */
export function timeSpanValue(text: string): number {
  return expecting("a time span such as 30s or 2h", parseTimeSpan(text));
}

/** An absolute path; an empty value undoes the option. */
export function pathValue(text: string): string | undefined {
  return text === "" ? undefined : absolutePath(text);
}

/** As pathValue, for --root: "/" is no root at all. */
export function rootValue(text: string): string | undefined {
  const path = pathValue(text);
  return path === "/" ? undefined : path;
}
