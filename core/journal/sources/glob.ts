// Shell patterns for --file. Unlike glob(3), it does not pass off a directory that it may not read as an empty one.

import { Failure } from "../../../native/failure.ts";
import { ELOOP, ENOENT, ENOTDIR, FNM_PERIOD } from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { hasErrno, listDirectory, SystemError, stat } from "../../../native/libc/mod.ts";
import { explainedError } from "../../fs/access.ts";

const MOST_ALTERNATIVES = 10_000;

/** The first brace group: where it starts, and where each of its alternatives ends. */
function findBraces(pattern: string): { start: number; ends: number[] } | undefined {
  const ends: number[] = [];
  let start = -1;
  let depth = 0;
  for (let at = 0; at < pattern.length; at++) {
    const character = pattern[at];
    if (character === "\\") at++;
    else if (character === "{" && depth++ === 0) start = at;
    else if (character === "," && depth === 1) ends.push(at);
    else if (character === "}" && depth > 0 && --depth === 0) return { start, ends: [...ends, at] };
  }
  return undefined;
}

export function expandBraces(pattern: string): string[] {
  const expanded: string[] = [];
  const pending = [pattern];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [text, group] = [next, findBraces(next)];
    if (group === undefined) expanded.push(text);
    else {
      const [before, after] = [text.slice(0, group.start), text.slice((group.ends.at(-1) as number) + 1)];
      pending.push(
        ...group.ends
          .map((end, index) => before + text.slice((group.ends[index - 1] ?? group.start) + 1, end) + after)
          .reverse(),
      );
    }
    if (expanded.length + pending.length > MOST_ALTERNATIVES)
      throw new Failure(`Cannot expand ${pattern}: its braces give more than ${MOST_ALTERNATIVES} patterns`);
  }
  return expanded;
}

/** The result of `look` at `path`, or undefined if nothing is there. Other errors name the pattern. */
function unlessAbsent<T>(pattern: string, path: string, look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (hasErrno(error, ENOENT, ENOTDIR, ELOOP)) return undefined;
    throw error instanceof SystemError ? explainedError(error, { subject: pattern, path }) : error;
  }
}

function expandWildcards(pattern: string): string[] {
  let paths = [""];
  for (const part of pattern.split(/(\/+)/)) {
    if (!/^(?:[^\\*?[]|\\.)*[*?[]/s.test(part)) {
      paths = paths.map((path) => path + part.replace(/\\(.)/gs, "$1"));
      continue;
    }
    paths = paths.flatMap((path) => {
      const entries = unlessAbsent(pattern, path || ".", () => listDirectory(path || ".")) ?? [];
      return entries.filter(({ name }) => matchesPattern(part, name, FNM_PERIOD)).map(({ name }) => path + name);
    });
  }
  return paths.filter((path) => unlessAbsent(pattern, path, () => stat(path, { follow: false })));
}

/** The paths that fit, in the order of their directories. If none does, the pattern itself, since a file may have just that name. */
export function expandGlob(pattern: string): string[] {
  const paths = expandBraces(pattern).flatMap(expandWildcards);
  return paths.length > 0 ? paths : [pattern];
}
