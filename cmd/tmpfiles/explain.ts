// The output of --explain.

import { absolutePath, joinPath, splitPath } from "../../core/fs/path.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import type { Configuration } from "../../core/tmpfiles/config/load.ts";
import { formatOrigin, quoteOrigin } from "../../core/tmpfiles/config/rule.ts";
import { type Explanation, explain } from "../../core/tmpfiles/inspect/explain.ts";
import { type Json, printJson } from "../shared/output/json.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";

function asJson({ path, governing, overridden, clean: { origin, ...clean } }: Explanation): Json {
  return {
    path,
    governing: governing.map(({ origin, through }) => ({ ...origin, through })),
    overridden: overridden.map(({ origin, reason }) => ({ ...origin, reason })),
    clean: { ...clean, ...origin },
  };
}

function asText({ path, governing, overridden, clean }: Explanation): string[] {
  const age = clean.origin === undefined ? "" : ` (age from ${formatOrigin(clean.origin)})`;
  return [
    path,
    governing.length === 0 ? "  No line governs it." : "  Governed by:",
    ...governing.map(({ origin }) => `    ${quoteOrigin(origin)}`),
    ...(overridden.length === 0 ? [] : ["  Not applied:"]),
    ...overridden.flatMap(({ origin, reason }) => [`    ${quoteOrigin(origin)}`, `      ${reason}`]),
    `  --clean would ${clean.removes ? "remove" : "not remove"} it: ${clean.reason}${age}`,
  ];
}

/** The path need not exist, so ".." is worked out on the text. */
function subjectPath(given: string, { root }: Settings): string {
  const names: string[] = [];
  for (const name of splitPath(root === undefined ? absolutePath(given) : given)) {
    if (name === "..") names.pop();
    else names.push(name);
  }
  return joinPath("/", ...names);
}

export function printExplanations(configuration: Configuration, settings: Settings): void {
  const explanations = settings.explained.map((given) =>
    explain(subjectPath(given, settings), { configuration, scope: settings }),
  );
  if (settings.json !== "off") printJson(explanations.map(asJson), settings.json);
  else for (const line of explanations.flatMap(asText)) printLine(escapeForTerminal(line));
}
