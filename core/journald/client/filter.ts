// LogFilterPatterns=: a message goes if a denying pattern matches, or if there are allowing ones and none does.
// Case matters only in a pattern that has a capital letter.

import { decodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { compilePattern, type Pattern } from "../../journal/search/grep.ts";

const MOST_COMPILED = 512;

export interface Filter {
  allow: string[];
  deny: string[];
}

/** Null for a pattern that cannot be compiled. */
const compiled = new Map<string, (Pattern & Partial<Disposable>) | null>();

function compile(source: string): void {
  if (compiled.has(source)) return;
  if (compiled.size === MOST_COMPILED) {
    for (const pattern of compiled.values()) pattern?.[Symbol.dispose]?.();
    compiled.clear();
  }
  compiled.set(source, null);
  compiled.set(source, compilePattern(source));
}

/** Adds one value of the setting: "~" in front denies. Throws if it is no pattern. */
export function addPattern(filter: Filter, value: string): void {
  const isDenying = value.startsWith("~");
  const source = isDenying ? value.slice(1) : value;
  (compilePattern(source) as Partial<Disposable>)[Symbol.dispose]?.();
  (isDenying ? filter.deny : filter.allow).push(source);
}

/** As systemd leaves it on a unit's cgroup: the allowing patterns, a 0xff, the denying ones, each list split by NUL. */
export function parseFilterAttribute(value: Buffer): Filter | undefined {
  const middle = value.indexOf(0xff);
  if (middle < 0) return undefined;
  const list = (start: number, end: number): string[] => decodeBytes(value, start, end).split("\0").filter(Boolean);
  return { allow: list(0, middle), deny: list(middle + 1, value.length) };
}

/** A pattern that is faulty, or gives up, drops nothing. */
export function passes({ allow, deny }: Filter, text: Buffer): boolean {
  function matches(source: string, ifFaulty: boolean): boolean {
    try {
      compile(source);
      return compiled.get(source)?.test(text, 0, text.length) ?? ifFaulty;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return ifFaulty;
    }
  }
  if (deny.some((source) => matches(source, false))) return false;
  return allow.length === 0 || allow.some((source) => matches(source, true));
}
