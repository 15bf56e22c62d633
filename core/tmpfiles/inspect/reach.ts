// How a line gets to a path. Links above either one, such as /var/lock, give one file several spellings.

import { baseName, joinPath, parentPath, pathBelow, splitPath } from "../../fs/path.ts";
import { type Rooted, realPath } from "../../fs/resolve.ts";
import { expandGlob, pathMatches } from "../paths/glob.ts";
import { attempt } from "../task.ts";

export interface Line {
  path: string;
  glob?: boolean | undefined;
}

export interface Reach {
  /** What the line names: the path itself or a directory above it. */
  named: string;
  /** The path, spelled from there. */
  path: string;
}

/** What cannot be looked at is still compared by its spelling. */
const orUndefined = <T>(work: () => T): T | undefined => attempt(work, () => {});

/** The path, then each directory above it. */
function lineage(path: string): string[] {
  const names = splitPath(path);
  return Array.from({ length: names.length + 1 }, (_, cut) => joinPath("/", ...names.slice(0, names.length - cut)));
}

/** With the links above the last name resolved, as far as the directories exist. */
function direct(path: string, rooted: Rooted): string {
  if (path === "/") return path;
  for (const above of lineage(parentPath(path))) {
    const real = orUndefined(() => realPath(above, rooted));
    if (real !== undefined)
      return joinPath(real, ...splitPath(pathBelow(above, parentPath(path)) ?? ""), baseName(path));
  }
  return path;
}

/** The paths that a line acts on: for a pattern, its matches. */
export function namedBy({ path, glob }: Line, rooted: Rooted): string[] {
  if (!glob) return [path];
  const matches = orUndefined(() => [...expandGlob(path, rooted)]) ?? [];
  return matches.flatMap(({ directory, names }) => names.map((name) => joinPath(directory, name)));
}

/** Gives the ways in which a line reaches `subject`, those that need no link first. */
export function reachFinder(subject: string, rooted: Rooted): (line: Line) => Reach[] {
  const real = direct(subject, rooted);
  const spelled = [...new Set([subject, real])].flatMap((path) => lineage(path).map((named) => ({ named, path })));
  return (line) => [
    ...spelled.filter(({ named }) => (line.glob ? pathMatches(line.path, named) : line.path === named)),
    ...namedBy(line, rooted).flatMap((named) => {
      const target = direct(named, rooted);
      const rest = target === named ? undefined : pathBelow(target, real);
      return rest === undefined ? [] : { named, path: joinPath(named, ...splitPath(rest)) };
    }),
  ];
}

/** How many levels the path is below what the line names. */
export const distance = ({ named, path }: Reach): number => splitPath(path).length - splitPath(named).length;
