import { UsageError } from "../../shared/exit.ts";
import { expecting } from "../../shared/options/mod.ts";
import type { Action, Settings } from "../settings.ts";
import { NEW, type Options } from "./setters.ts";

export const REWRITE: Options = [
  {
    ...NEW,
    long: "save",
    value: "FILE",
    help: "Write the entries to a new journal file; a name in .zst has it compressed",
    apply(settings, text) {
      settings.save = expecting(
        "the name of a new file",
        text === "" || text === "-" || text.endsWith("/") ? undefined : text,
      );
    },
  },
  {
    ...NEW,
    long: "redact",
    value: "PATTERN",
    help: "Replace each match in every field with [REDACTED]; repeatable",
    apply(settings, text) {
      settings.redact = [...(settings.redact ?? []), expecting("a pattern", text || undefined)];
    },
  },
  {
    ...NEW,
    long: "delete",
    help: "Remove the entries from archived files; with --redact, only the matched text",
    apply: (settings) => void Object.assign(settings, { delete: true }),
  },
  {
    ...NEW,
    long: "dry-run",
    help: "With --delete: say what would go, and change nothing",
    apply: (settings) => void Object.assign(settings, { dryRun: true }),
  },
];

/** Options that would be without effect, or have one that nobody wants of a command that writes. */
function misfit(settings: Settings): string | undefined {
  const given = {
    "another command": settings.action !== "show",
    "--follow": settings.follow,
    "--output": settings.mode !== "short",
    "--output-fields": settings.outputFields.length > 0,
    "--highlight": settings.highlights.length > 0,
    "--pager-end": settings.pagerEnd,
    ...(settings.delete && {
      "--save": settings.save !== undefined,
      "--show-cursor": settings.showCursor,
      "--cursor-file": settings.cursorFile !== undefined,
    }),
  };
  return Object.entries(given).find(([, isGiven]) => isGiven)?.[0];
}

/** Makes --save or --delete the command. `showsValues` are the others that --redact has an effect on. */
export function settleRewriting(settings: Settings, showsValues: readonly Action[]): void {
  if (settings.dryRun && !settings.delete) throw new UsageError("Cannot use --dry-run without --delete");
  if (settings.delete || settings.save !== undefined) {
    const action = settings.delete ? "delete" : "save";
    const other = misfit(settings);
    if (other !== undefined) throw new UsageError(`Cannot use --${action} and ${other} together`);
    settings.action = action;
  } else if (settings.redact !== undefined && !showsValues.includes(settings.action))
    throw new UsageError("Cannot use --redact with a command that shows no fields");
}
