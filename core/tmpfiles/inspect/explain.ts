// --explain: which lines govern a path, and which would have.

import { Failure } from "../../../native/failure.ts";
import { type Scope, specifierExpander } from "../../system/specifiers.ts";
import { pathOfLine } from "../config/line.ts";
import { type Configuration, linesOf } from "../config/load.ts";
import { type Origin, reachesBelow } from "../config/rule.ts";
import type { Source } from "../config/sources.ts";
import { type Prediction, predictCleaning } from "./predict.ts";
import { distance, reachFinder } from "./reach.ts";

export interface Explanation {
  path: string;
  /** In the order in which --create runs them. `through` is the directory above the path that the line names. */
  governing: { origin: Origin; through: string | undefined }[];
  overridden: { origin: Origin; reason: string }[];
  clean: Prediction;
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
  const reachesOf = reachFinder(path, scope);
  const reached = rules
    .outsideIn()
    .map((rule) => ({ rule, reaches: reachesOf({ path: rule.path, glob: rule.type.glob }) }));
  const governing = reached.flatMap(({ rule, reaches }) => {
    const goesDown = reachesBelow(rule, rules.cleaningAge(rule) !== undefined);
    const reach = reaches.find((candidate) => goesDown || distance(candidate) === 0);
    if (reach === undefined) return [];
    return { origin: rule.origin, through: distance(reach) === 0 ? undefined : reach.named };
  });

  const expand = specifierExpander(scope);
  const overridden = [...unused, ...sources.flatMap(hiddenLines)].filter(({ origin }) => {
    const line = pathOfLine(origin.text, expand);
    return line !== undefined && reachesOf(line).some((reach) => line.reachesBelow || distance(reach) === 0);
  });
  const above = reached
    .flatMap(({ rule, reaches }) => reaches.map((reach) => ({ ...reach, rule })))
    .filter((reach) => distance(reach) > 0)
    .sort((a, b) => distance(a) - distance(b));
  return { path, governing, overridden, clean: predictCleaning(path, { rules, above, root: scope.root }) };
}
