// Shell patterns. Directories are listed through descriptors, and links resolve inside the root.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { ignoring, stat } from "../../../native/libc/mod.ts";
import { joinPath, simplifyPath, splitPath } from "../../fs/path.ts";
import { type Rooted, resolvePath } from "../../fs/resolve.ts";
import { namesIn, splitPlace } from "./locate.ts";

export interface Matches {
  directory: string;
  names: string[];
}

const SPECIAL = /[*?[\\]/;
const MOST_ALTERNATIVES = 10_000;

/** The position of the first "{", of its commas and of its "}"; undefined if there is none or it stays open. */
function firstBraces(pattern: string): number[] | undefined {
  const marks: number[] = [];
  let depth = 0;
  for (let at = 0; at < pattern.length; at++) {
    const character = pattern[at];
    if (character === "\\") at++;
    else if (character === "{" ? depth++ === 0 : character === "," && depth === 1) marks.push(at);
    else if (character === "}" && depth > 0 && --depth === 0) return [...marks, at];
  }
  return undefined;
}

/** "a{b,c}" gives "ab" and "ac". */
export function expandBraces(pattern: string): string[] {
  const done: string[] = [];
  const pending = [pattern];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const text = next;
    const marks = firstBraces(text);
    if (marks === undefined) done.push(text);
    else {
      const [before, after] = [text.slice(0, marks[0]), text.slice((marks.at(-1) as number) + 1)];
      const choices = marks.slice(1).map((end, index) => text.slice((marks[index] as number) + 1, end));
      pending.push(...choices.reverse().map((choice) => before + choice + after));
    }
    if (done.length + pending.length > MOST_ALTERNATIVES) {
      throw new Failure(`Cannot expand ${pattern}: it has more than ${MOST_ALTERNATIVES} alternatives`);
    }
  }
  return done;
}

export function isPattern(component: string): boolean {
  return SPECIAL.test(component);
}

/** Whether one name fits one component of a pattern. A wildcard does not fit a leading dot. */
export function nameMatches(component: string, name: string): boolean {
  const firstSpecial = component.search(SPECIAL);
  if (firstSpecial < 0) return component === name;
  return name.startsWith(component.slice(0, firstSpecial)) && matchesPattern(component, name, abi.FNM_PERIOD);
}

export function pathMatches(pattern: string, path: string): boolean {
  const names = splitPath(path);
  return expandBraces(pattern)
    .map(splitPath)
    .some((parts) => parts.length === names.length && parts.every((part, i) => nameMatches(part, names[i] as string)));
}

const UNREACHABLE = [abi.ENOENT, abi.ENOTDIR, abi.ELOOP, abi.EACCES, abi.ENAMETOOLONG];

function matchesIn(directory: string, { component, root }: Rooted & { component: string }): Matches {
  const names = ignoring(UNREACHABLE, () => {
    const isWildcard = /[*?[]/.test(component.replace(/\\./gs, ""));
    // As in systemd, a wildcard does not look into a link to a directory.
    using opened = resolvePath(directory, { root, follow: !isWildcard });
    if (isWildcard) return namesIn(opened).filter((name) => nameMatches(component, name));
    const name = component.replace(/\\(.)/gs, "$1");
    stat(name, { at: opened.file, follow: false });
    return [name];
  });
  return { directory, names: names ?? [] };
}

/** What exists and fits the pattern. These are names only: whoever acts on one checks its way there first. */
export function expandGlob(pattern: string, { root }: Rooted): Matches[] {
  return expandBraces(pattern).flatMap((alternative) => {
    // An escaped ".." must be seen for what it is.
    const [parent, last] = splitPlace(
      simplifyPath(alternative.replace(/(?<=\/)(\\?\.){1,2}(?=\/|$)/g, (dots) => dots.replaceAll("\\", ""))),
    );
    let directories = ["/"];
    for (const component of splitPath(parent)) {
      directories = directories.flatMap((directory) => {
        const names = isPattern(component) ? matchesIn(directory, { component, root }).names : [component];
        return names.map((name) => joinPath(directory, name));
      });
    }
    return directories
      .map((directory) => matchesIn(directory, { component: last, root }))
      .filter(({ names }) => names.length > 0);
  });
}
