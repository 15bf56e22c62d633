import { LATEST } from "../../../core/journal/query/run-choice.ts";
import { LOG_LEVELS } from "../../../core/text/log-level.ts";
import { parseTimeSpan } from "../../../core/time/span.ts";
import { parseTimestamp } from "../../../core/time/timestamp.ts";
import { timestampValue } from "../../shared/options/lookups.ts";
import { BadValue, booleanValue, expecting, finishWith, integerValue } from "../../shared/options/mod.ts";
import { collects, NEW, type Options, sets, stores } from "./setters.ts";
import { commaList, FACILITIES, parseFacility, parsePriorities, parseRunChoice } from "./values.ts";

const runValue = (text: string) => expecting("an ID, an offset, both, or 'all'", parseRunChoice(text));

const WIDEST_CONTEXT = 1_000_000;

/** A bare span is no time, but it is clear which one is meant. */
function timeValue(text: string): bigint {
  if (/^\d.*[a-z]$/i.test(text) && parseTimeSpan(text) !== undefined && parseTimestamp(text, 0n) === undefined)
    throw new BadValue(`a time, not a span; for that long ago, write -${text.replaceAll(" ", "")}`);
  return timestampValue(text);
}

export const FILTERS: Options = [
  { long: "since", short: "S", value: "TIME", help: "Nothing older than TIME", apply: stores("since", timeValue) },
  { long: "until", short: "U", value: "TIME", help: "Nothing newer than TIME", apply: stores("until", timeValue) },
  { long: "cursor", short: "c", value: "CURSOR", help: "Start at CURSOR", apply: stores("cursor", String) },
  { long: "after-cursor", value: "CURSOR", help: "Start after CURSOR", apply: stores("afterCursor", String) },
  {
    long: "cursor-file",
    value: "FILE",
    help: "Go on from where FILE says, and record there how far this run got",
    apply: stores("cursorFile", String),
  },
  {
    long: "boot",
    short: "b",
    value: "ID",
    optional: true,
    help: "One boot: this one, an ID, 1 for the first, -1 for the one before the last",
    takesWord: (word) => parseRunChoice(word) !== undefined,
    apply: (settings, text) => sets({ boot: text === undefined ? LATEST : runValue(text) })(settings),
  },
  { long: "this-boot", hidden: true, help: "The old name of --boot", apply: sets({ boot: LATEST }) },
  {
    long: "unit",
    short: "u",
    value: "UNIT",
    help: "From or about a unit; may be a glob or a slice",
    apply: collects("units"),
  },
  { long: "user-unit", value: "UNIT", help: "The same for one of your user units", apply: collects("userUnits") },
  {
    ...NEW,
    long: "exclude-unit",
    value: "UNIT",
    help: "Not from or about this unit or glob",
    apply: collects("excludedUnits"),
  },
  {
    long: "invocation",
    value: "ID",
    help: "One run of the unit, chosen as for --boot",
    apply: stores("invocation", runValue),
  },
  { short: "I", help: "The unit's latest run", apply: sets({ invocation: LATEST }) },
  {
    long: "identifier",
    short: "t",
    value: "NAME",
    help: "With this syslog identifier",
    apply: collects("identifiers"),
  },
  {
    long: "exclude-identifier",
    short: "T",
    value: "NAME",
    help: "Without this syslog identifier",
    apply: collects("excludedIdentifiers"),
  },
  {
    long: "priority",
    short: "p",
    value: "LEVEL",
    choices: LOG_LEVELS,
    help: "At least this urgent, or in the range FROM..TO",
    apply: stores("priorities", (text) =>
      expecting(`0 to 7, one of ${LOG_LEVELS.join(", ")}, or FROM..TO`, parsePriorities(text)),
    ),
  },
  {
    long: "facility",
    value: "LIST",
    choices: FACILITIES,
    help: "From these syslog facilities; 'help' lists them",
    apply(settings, text) {
      for (const word of commaList(text)) {
        if (word === "help") finishWith(`${settings.quiet ? "" : "Available facilities:\n"}${FACILITIES.join("\n")}\n`);
        settings.facilities.push(expecting("numbers, or names from --facility=help", parseFacility(word)));
      }
    },
  },
  {
    long: "grep",
    short: "g",
    value: "PATTERN",
    help: "Whose message fits a PCRE2 pattern",
    apply: stores("pattern", String),
  },
  {
    ...NEW,
    long: "context",
    value: "N",
    help: "With -g: also the N entries before and after each match",
    apply: stores("context", (text) => integerValue(text, { max: WIDEST_CONTEXT })),
  },
  {
    ...NEW,
    long: "exclude-grep",
    value: "PATTERN",
    help: "Whose message does not fit this pattern",
    apply: collects("excludedPatterns"),
  },
  {
    ...NEW,
    long: "exclude-patterns",
    value: "FILE",
    help: "Whose message is of no kind in FILE, which --patterns -o json wrote",
    apply: collects("kindFiles"),
  },
  {
    long: "case-sensitive",
    value: "BOOL",
    optional: true,
    help: "Whether case matters to patterns; by default, to those with a capital",
    apply: (settings, text) => sets({ caseSensitive: text === undefined || booleanValue(text) })(settings),
  },
  {
    long: "dmesg",
    short: "k",
    help: "From the kernel, in this boot unless -b names another",
    apply: sets({ kernel: true }),
  },
];
