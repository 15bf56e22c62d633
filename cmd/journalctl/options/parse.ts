// From the words to settings that make sense together.

import { LATEST } from "../../../core/journal/query/run-choice.ts";
import { isForPeople } from "../../../core/journal/render/options.ts";
import { UsageError } from "../../shared/exit.ts";
import { parseOptions } from "../../shared/options/mod.ts";
import { type Action, defaultSettings, type Settings } from "../settings.ts";
import { table } from "./mod.ts";
import { settleRewriting } from "./rewrite.ts";

const SUMMARIES: readonly Action[] = ["count", "histogram", "patterns"];
const SELECTS_ENTRIES: readonly Action[] = ["show", ...SUMMARIES];
const TAKES_OPERANDS: readonly Action[] = [...SELECTS_ENTRIES, "list-catalog", "dump-catalog"];
const ALL_LINES = { count: Number.POSITIVE_INFINITY, fromStart: false };

function atMostOne(options: Record<string, unknown>): void {
  const given = Object.keys(options).filter((name) => options[name] !== undefined && options[name] !== false);
  if (given.length > 1)
    throw new UsageError(`Cannot use ${given.slice(0, -1).join(", ")} and ${given.at(-1)} together`);
}

function rejectConflicts(settings: Settings): void {
  const {
    action,
    files,
    directory,
    root,
    machine,
    since,
    until,
    cursor,
    afterCursor,
    cursorFile,
    follow,
    reverse,
    lines,
    boot,
    merge,
  } = settings;
  const fromStdin = files.includes("-");
  atMostOne({
    "--directory": directory,
    "--file": files.some((file) => file !== "-"),
    "--file=-": fromStdin,
    "--machine": machine,
    "--root": root,
    "--image": settings.image,
  });
  atMostOne({ "--since": since, "--cursor": cursor, "--after-cursor": afterCursor, "--cursor-file": cursorFile });
  atMostOne({
    "--follow": follow,
    "--reverse": reverse,
    "--lines=+N": SELECTS_ENTRIES.includes(action) && lines?.fromStart,
  });
  atMostOne({ "--merge": merge, "--boot (which -k and -e imply)": typeof boot === "object" });
  atMostOne({ "--merge": merge, "--list-boots": action === "list-boots" });
  if (since !== undefined && until !== undefined && since > until)
    throw new UsageError("Cannot show anything: --since is after --until");
  if (settings.operands.length > 0 && !TAKES_OPERANDS.includes(action))
    throw new UsageError(`Unexpected argument '${settings.operands[0]}'`);
}

/** Refuses by name each option of ours that would have no effect. */
function rejectIdleOptions(settings: Settings): void {
  const { action, summaries, mode, context, top, highlights, countedFields } = settings;
  const [summary] = summaries;
  const filters = {
    "--exclude-unit": settings.excludedUnits.length > 0,
    "--exclude-grep": settings.excludedPatterns.length > 0,
    "--exclude-patterns": settings.kindFiles.length > 0,
    "--context": context !== undefined,
    "--highlight": highlights.length > 0,
  };
  const needsEntries = summary ?? Object.entries(filters).find(([, isGiven]) => isGiven)?.[0];
  if (needsEntries !== undefined && !SELECTS_ENTRIES.includes(action))
    throw new UsageError(`Cannot use ${needsEntries} with a command that selects no entries`);
  if (context !== undefined && settings.pattern === undefined)
    throw new UsageError("Cannot use --context without --grep");
  if (top !== undefined && countedFields.length === 0 && action !== "patterns")
    throw new UsageError("Cannot use --top without --count-by or --patterns");
  if (highlights.length > 0 && !isForPeople(mode)) throw new UsageError(`Cannot use --highlight with -o ${mode}`);
  if (summary === undefined) return;
  atMostOne({ "--follow": settings.follow, [summary]: true });
  atMostOne({ "--highlight": filters["--highlight"], [summary]: true });
  if (summaries.has("--patterns")) atMostOne(Object.fromEntries([...summaries].map((name) => [name, true])));
}

export function parseSettings(args: readonly string[]): Settings {
  const settings = defaultSettings();
  settings.operands = parseOptions(table, args, settings);
  if (settings.noTail) settings.lines = ALL_LINES;
  if (settings.follow && settings.since === undefined) settings.lines ??= { count: 10, fromStart: false };
  if (settings.pagerEnd) settings.lines ??= { count: 1000, fromStart: false };
  if (settings.kernel || settings.pagerEnd) settings.boot ??= LATEST;
  rejectConflicts(settings);
  rejectIdleOptions(settings);
  if (settings.summaries.has("--histogram")) settings.action = "histogram";
  if (settings.action === "patterns" && settings.reverse) settings.rarestFirst = true;
  settleRewriting(settings, [...SELECTS_ENTRIES, "values"]);

  if (settings.user && !settings.system) settings.userUnits.push(...settings.units.splice(0));
  const { pattern, lines, follow } = settings;
  // The last N matches can only be found from the end.
  if (pattern !== undefined && lines !== undefined && Number.isFinite(lines.count) && !lines.fromStart && !follow)
    settings.reverse = true;
  return settings;
}
