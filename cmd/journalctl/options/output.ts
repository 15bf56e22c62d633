import { isForPeople, OUTPUT_MODES, SYSTEMD_MODES } from "../../../core/journal/render/options.ts";
import { choiceValue, expecting, finishWith } from "../../shared/options/mod.ts";
import { collects, NEW, type Options, sets } from "./setters.ts";
import { commaList, parseLines } from "./values.ts";

export const OUTPUT: Options = [
  {
    long: "output",
    short: "o",
    value: "MODE",
    choices: OUTPUT_MODES,
    help: "The format, such as short-iso, verbose, json, csv or cat; 'help' lists systemd's",
    apply(settings, text) {
      if (text === "help") finishWith(`${SYSTEMD_MODES.join("\n")}\n`);
      settings.mode = choiceValue(text, OUTPUT_MODES);
      if (!isForPeople(settings.mode) || settings.mode === "cat") settings.quiet = true;
    },
  },
  {
    long: "output-fields",
    value: "LIST",
    help: "Only these fields, with verbose, export, json, csv and cat",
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
  {
    ...NEW,
    long: "highlight",
    value: "PATTERN",
    help: "Mark what fits a pattern, where colours are on",
    apply: collects("highlights"),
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
  {
    long: "quiet",
    short: "q",
    help: "No boot separators, headings or hints",
    apply: sets({ quiet: true, noHints: true }),
  },
  { long: "no-pager", help: "Write straight to the terminal", apply: sets({ noPager: true }) },
  {
    long: "pager-end",
    short: "e",
    help: "Open the pager at the end of this boot's last 1000 entries",
    apply: sets({ pagerEnd: true }),
  },
];
