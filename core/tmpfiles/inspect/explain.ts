// --explain: which lines govern a path, and which would have.

import { Failure } from "../../../native/failure.ts";
import { joinPath, splitPath } from "../../fs/path.ts";
import { type Scope, specifierExpander } from "../../system/specifiers.ts";
import { pathOfLine } from "../config/line.ts";
import { type Configuration, linesOf } from "../config/load.ts";
import { type Origin, type Rule, reachesBelow } from "../config/rule.ts";
import type { Source } from "../config/sources.ts";
import { pathMatches } from "../paths/glob.ts";
import { type Prediction, predictCleaning } from "./predict.ts";

export interface Explanation {
  path: string;
  /** In the order in which --create runs them. `through` is the directory above the path that the line names. */
  governing: { origin: Origin; through: string | undefined }[];
  overridden: { origin: Origin; reason: string }[];
  clean: Prediction;
}

/** The path, then each directory above it. */
function lineage(path: string): string[] {
  const names = splitPath(path);
  return Array.from({ length: names.length + 1 }, (_, cut) => joinPath("/", ...names.slice(0, names.length - cut)));
}

function names(line: { path: string; glob?: boolean | undefined }, path: string): boolean {
  return line.glob ? pathMatches(line.path, path) : line.path === path;
}

/** The lines of files that a stronger file of the same name hides. */
function hiddenLines({ name, hides }: Source): Explanation["overridden"] {
  return hides.flatMap((hidden) => {
    try {
      return linesOf(hidden).map((origin) => ({ origin, reason: `${name} replaces its file` }));
    } catch (error) {
      // Nothing else reads a hidden file, so a fault in it does not matter.
      if (error instanceof Failure) return [];
      throw error;
    }
  });
}

export function explain(
  path: string,
  { configuration, scope }: { configuration: Configuration; scope: Scope },
): Explanation {
  const { rules, unused, sources } = configuration;
  const paths = lineage(path);
  const matchOf = (rule: Rule) =>
    paths.find((candidate) => names({ path: rule.path, glob: rule.type.glob }, candidate));
  const governing = rules.outsideIn().flatMap((rule) => {
    const match = matchOf(rule);
    if (match === undefined || (match !== path && !reachesBelow(rule, rules.cleaningAge(rule) !== undefined)))
      return [];
    return { origin: rule.origin, through: match === path ? undefined : match };
  });

  const expand = specifierExpander(scope);
  const overridden = [...unused, ...sources.flatMap(hiddenLines)].filter(({ origin }) => {
    const line = pathOfLine(origin.text, expand);
    return line !== undefined && (line.reachesBelow ? paths : [path]).some((candidate) => names(line, candidate));
  });
  const above = paths.slice(1).flatMap((directory) =>
    rules
      .all()
      .filter((rule) => names({ path: rule.path, glob: rule.type.glob }, directory))
      .map((rule) => ({ rule, directory })),
  );
  return { path, governing, overridden, clean: predictCleaning(path, { rules, above, root: scope.root }) };
}
