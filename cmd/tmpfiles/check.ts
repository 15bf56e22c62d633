// The output of --check.

import { escapeForTerminal } from "../../core/text/escape.ts";
import type { Configuration } from "../../core/tmpfiles/config/load.ts";
import { quoteOrigin } from "../../core/tmpfiles/config/rule.ts";
import { findDifferences } from "../../core/tmpfiles/inspect/check.ts";
import { printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";

/** Returns whether the tree is as the configuration says. */
export function printDifferences({ rules }: Configuration, { root, json }: Settings): boolean {
  const { differences, isComplete } = findDifferences(rules, { root, dryRun: true, report: log });
  if (json !== "off") {
    printJson(
      differences.map(({ origin, ...difference }) => ({ ...difference, ...origin })),
      json,
    );
  } else {
    for (const { path, property, expected, actual, origin } of differences) {
      const found = property === "type" && actual === "missing" ? actual : `${property} is ${actual}`;
      const line = `${path}: ${found}, expected ${expected} (${quoteOrigin(origin)})`;
      printLine(escapeForTerminal(line));
    }
  }
  return isComplete && differences.length === 0;
}
