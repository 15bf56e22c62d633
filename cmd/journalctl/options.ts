// Every option of journalctl, and what it sets.

import { LATEST } from "../../core/journal/query/run-choice.ts";
import { OUTPUT_MODES } from "../../core/journal/render/options.ts";
import { LOG_LEVELS } from "../../core/text/log-level.ts";
import { parseBytes } from "../../core/text/size.ts";
import { parseTimeSpan } from "../../core/time/span.ts";
import { imageOptions } from "../shared/options/image.ts";
import { timestampValue } from "../shared/options/lookups.ts";
import {
  booleanValue,
  choiceValue,
  expecting,
  finishWith,
  integerValue,
  type Option,
  type OptionTable,
  pathValue,
  timeSpanValue,
} from "../shared/options/mod.ts";
import type { Action, Settings } from "./settings.ts";
import { commaList, FACILITIES, parseFacility, parseLines, parsePriorities, parseRunChoice } from "./values.ts";

type Options = readonly Option<Settings>[];

const sets =
  (change: Partial<Settings>) =>
  (settings: Settings): void =>
    void Object.assign(settings, change);
const does = (action: Action) => sets({ action });
const stores =
  <Key extends keyof Settings>(key: Key, parse: (text: string) => Settings[Key]) =>
  (settings: Settings, text: string): void =>
    void Object.assign(settings, { [key]: parse(text) });
const collects =
  (key: "files" | "units" | "userUnits" | "identifiers" | "excludedIdentifiers") =>
  (settings: Settings, text: string): void =>
    void settings[key].push(text);

const runValue = (text: string) => expecting("an ID, an offset, both, or 'all'", parseRunChoice(text));

function intervalValue(text: string): number {
  const span = parseTimeSpan(text) ?? 0;
  return expecting("a time span above zero, such as 15min", span > 0 && Number.isSafeInteger(span) ? span : undefined);
}

/** Rotating and vacuuming are the only commands that go together. */
function vacuums(limit: keyof Settings["vacuum"], parse: (text: string) => number) {
  return (settings: Settings, text: string): void => {
    settings.vacuum[limit] = parse(text);
    settings.action = settings.action.startsWith("rotate") ? "rotate-and-vacuum" : "vacuum";
  };
}

const SOURCES: Options = [
  {
    long: "file",
    short: "i",
    value: "GLOB",
    help: "Read these files, which may be compressed; - is standard input",
    apply: collects("files"),
  },
  { long: "directory", short: "D", value: "DIR", help: "Read the files in DIR", apply: stores("directory", String) },
  {
    long: "root",
    value: "DIR",
    help: "Read the journal of the system installed in DIR",
    apply: stores("root", pathValue),
  },
  ...imageOptions<Settings>(),
  {
    long: "machine",
    short: "M",
    value: "CONTAINER",
    help: "Read the journal of a running container",
    apply: stores("machine", String),
  },
  {
    long: "namespace",
    value: "NAME",
    help: "Read a namespace; +NAME adds the default one, * takes all",
    apply: stores("namespace", (text) => text || undefined),
  },
  { long: "system", help: "Read the system's files", apply: sets({ system: true }) },
  { long: "user", help: "Read your own files; -u then names user units", apply: sets({ user: true }) },
  { long: "merge", short: "m", help: "Include other machines' files", apply: sets({ merge: true }) },
];

const FILTERS: Options = [
  { long: "since", short: "S", value: "TIME", help: "Nothing older than TIME", apply: stores("since", timestampValue) },
  { long: "until", short: "U", value: "TIME", help: "Nothing newer than TIME", apply: stores("until", timestampValue) },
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
    long: "case-sensitive",
    value: "BOOL",
    optional: true,
    help: "Whether case matters to -g; by default, if the pattern has a capital",
    apply: (settings, text) => sets({ caseSensitive: text === undefined || booleanValue(text) })(settings),
  },
  {
    long: "dmesg",
    short: "k",
    help: "From the kernel, in this boot unless -b names another",
    apply: sets({ kernel: true }),
  },
];

const OUTPUT: Options = [
  {
    long: "output",
    short: "o",
    value: "MODE",
    choices: OUTPUT_MODES,
    help: "The format, such as short-iso, verbose, json or cat; 'help' lists them",
    apply(settings, text) {
      if (text === "help") finishWith(`${OUTPUT_MODES.join("\n")}\n`);
      settings.mode = choiceValue(text, OUTPUT_MODES);
      if (/^(json|export|cat)/.test(settings.mode)) settings.quiet = true;
    },
  },
  {
    long: "output-fields",
    value: "LIST",
    help: "Only these fields, with verbose, export, json and cat",
    apply: (settings, text) => void settings.outputFields.push(...commaList(text)),
  },
  {
    long: "lines",
    short: "n",
    value: "N",
    optional: true,
    help: "The last N entries (10 by default), the first with +N, or all",
    takesWord: (word) => parseLines(word) !== undefined,
    apply: (settings, text = "10") => sets({ lines: expecting("N, +N or 'all'", parseLines(text)) })(settings),
  },
  { long: "reverse", short: "r", help: "Newest first", apply: sets({ reverse: true }) },
  { long: "follow", short: "f", help: "Keep printing entries as they arrive", apply: sets({ follow: true }) },
  { long: "no-tail", help: "Start at the first entry, even with -f", apply: sets({ noTail: true }) },
  { long: "show-cursor", help: "End with a cursor", apply: sets({ showCursor: true }) },
  { long: "utc", help: "Times in UTC", apply: sets({ utc: true }) },
  {
    long: "catalog",
    short: "x",
    help: "Add the catalog's explanation to known messages",
    apply: sets({ catalog: true }),
  },
  { long: "no-hostname", help: "Leave out the host name", apply: sets({ noHostname: true }) },
  { long: "no-full", help: "Shorten messages to the terminal's width", apply: sets({ ellipsize: true }) },
  { long: "full", short: "l", help: "Undo --no-full", apply: sets({ ellipsize: false }) },
  { long: "all", short: "a", help: "Print binary and oversized fields too", apply: sets({ showAll: true }) },
  { long: "truncate-newline", help: "Only the first line of each message", apply: sets({ truncateNewline: true }) },
  { long: "quiet", short: "q", help: "No boot separators, headings or hints", apply: sets({ quiet: true }) },
  { long: "no-pager", help: "Write straight to the terminal", apply: sets({ noPager: true }) },
  {
    long: "pager-end",
    short: "e",
    help: "Open the pager at the end of this boot's last 1000 entries",
    apply: sets({ pagerEnd: true }),
  },
];

const SUMMARIES: Options = [
  {
    long: "count-by",
    value: "FIELD",
    extension: true,
    help: "Count the entries for each value of FIELD",
    apply: (settings, field) => sets({ action: "count", field })(settings),
  },
  {
    long: "histogram",
    value: "INTERVAL",
    optional: true,
    extension: true,
    help: "Chart the entries over time",
    apply: (settings, text) =>
      sets({ action: "histogram", histogramInterval: text === undefined ? undefined : intervalValue(text) })(settings),
  },
  { long: "fields", short: "N", help: "List the names of all fields", apply: does("fields") },
  {
    long: "field",
    short: "F",
    value: "FIELD",
    help: "List the values of FIELD",
    apply: (settings, field) => sets({ action: "values", field })(settings),
  },
  { long: "list-boots", help: "List the boots", apply: does("list-boots") },
  { long: "list-invocations", help: "List the runs of the unit", apply: does("list-invocations") },
  { long: "list-namespaces", help: "List the namespaces", apply: does("list-namespaces") },
  { long: "header", help: "Describe each file", apply: does("header") },
  { long: "disk-usage", help: "Add up the room that the files take", apply: does("disk-usage") },
];

const UPKEEP: Options = [
  { long: "verify", help: "Check the structure and hashes of each file", apply: does("verify") },
  {
    long: "verify-key",
    value: "KEY",
    help: "Check the seals too",
    apply: (settings, verifyKey) => sets({ action: "verify", verifyKey, merge: false })(settings),
  },
  { long: "setup-keys", help: "Make the keys for sealing, and print the verification key", apply: does("setup-keys") },
  {
    long: "interval",
    value: "TIME",
    help: "How often the new sealing key changes (15min)",
    apply: stores("sealInterval", intervalValue),
  },
  { long: "force", help: "Let --setup-keys replace a sealing key", apply: sets({ force: true }) },
  {
    long: "vacuum-size",
    value: "BYTES",
    help: "Remove the oldest archived files down to this size",
    apply: vacuums("bytes", (text) => expecting("a size such as 500M", parseBytes(text))),
  },
  {
    long: "vacuum-files",
    value: "N",
    help: "The same, down to N files",
    apply: vacuums("files", (text) => integerValue(text, { max: Number.MAX_SAFE_INTEGER })),
  },
  {
    long: "vacuum-time",
    value: "TIME",
    help: "Remove archived files older than this",
    apply: vacuums("age", timeSpanValue),
  },
  { long: "sync", help: "Have journald write everything to disk", apply: does("sync") },
  { long: "flush", help: "Have journald move from /run to /var", apply: does("flush") },
  { long: "relinquish-var", help: "Have journald go back to /run", apply: does("relinquish") },
  {
    long: "smart-relinquish-var",
    help: "The same, unless the journal is on the root mount",
    apply: does("smart-relinquish"),
  },
  {
    long: "rotate",
    help: "Have journald archive its files and start new ones",
    apply: (settings) => does(settings.action.endsWith("vacuum") ? "rotate-and-vacuum" : "rotate")(settings),
  },
  { long: "list-catalog", help: "List the catalog's messages, or those whose IDs follow", apply: does("list-catalog") },
  { long: "dump-catalog", help: "The same, with their whole text", apply: does("dump-catalog") },
  { long: "update-catalog", help: "Rebuild the catalog's database", apply: does("update-catalog") },
  { long: "new-id128", help: "Print a new random ID, as for a MESSAGE_ID", apply: does("new-id") },
];

export const table: OptionTable<Settings> = {
  name: "journalctl",
  summary: "Read the systemd journal. A MATCH is FIELD=VALUE, FIELD!=VALUE or the path of a program or device.",
  usage: ["[OPTION...] [MATCH... [+ MATCH...]...]"],
  pagesHelp: ({ noPager }) => !noPager,
  groups: [
    { title: "Where to read", options: SOURCES },
    { title: "Which entries", options: FILTERS },
    { title: "How to print them", options: OUTPUT },
    { title: "Summaries instead of entries", options: SUMMARIES },
    { title: "Upkeep", options: UPKEEP },
  ],
};
