import type { RunChoice } from "../../core/journal/query/run-choice.ts";
import type { OutputMode } from "../../core/journal/render/options.ts";

import type { ImageSettings } from "../shared/options/image.ts";

export type Action =
  | "show"
  | "save"
  | "delete"
  | "fields"
  | "values"
  | "count"
  | "histogram"
  | "patterns"
  | "list-boots"
  | "list-invocations"
  | "list-namespaces"
  | "header"
  | "disk-usage"
  | "verify"
  | "setup-keys"
  | "new-id"
  | "list-catalog"
  | "dump-catalog"
  | "update-catalog"
  | "sync"
  | "flush"
  | "relinquish"
  | "smart-relinquish"
  | "rotate"
  | "vacuum"
  | "rotate-and-vacuum";

export interface Lines {
  /** Infinity for all. */
  count: number;
  /** Counts from the oldest entry, not back from the newest. */
  fromStart: boolean;
}

/** What the options say. Whatever is left out was not given. */
export interface Settings extends ImageSettings {
  action: Action;
  operands: string[];

  files: string[];
  directory?: string;

  machine?: string;
  namespace?: string | undefined;
  system?: boolean;
  user?: boolean;
  merge?: boolean;

  since?: bigint;
  until?: bigint;
  cursor?: string;
  afterCursor?: string;
  cursorFile?: string;
  boot?: RunChoice | "all";
  invocation?: RunChoice | "all";
  units: string[];
  userUnits: string[];
  excludedUnits: string[];
  identifiers: string[];
  excludedIdentifiers: string[];
  priorities?: number[];
  facilities: number[];
  pattern?: string;
  caseSensitive?: boolean;
  context?: number;
  excludedPatterns: string[];
  /** The files that --exclude-patterns names, and the kinds of message in them, once they are read. */
  kindFiles: string[];
  excludedKinds: string[];
  kernel?: boolean;

  mode: OutputMode;
  outputFields: string[];
  lines?: Lines;
  reverse?: boolean;
  highlights: string[];
  follow?: boolean;
  noTail?: boolean;
  showCursor?: boolean;
  showAll?: boolean;
  ellipsize?: boolean;
  utc?: boolean;
  catalog?: boolean;
  noHostname?: boolean;
  truncateNewline?: boolean;
  /** Leaves out notices, and the lines on stdout that are not entries. */
  quiet?: boolean;
  /** Only -q does this; `quiet` also follows from some output modes. */
  noHints?: boolean;
  noPager?: boolean;
  pagerEnd?: boolean;

  /** The path of a new file. */
  save?: string;
  delete?: boolean;
  dryRun?: boolean;
  /** Patterns. */
  redact?: string[];

  /** For -F. */
  field?: string;
  countedFields: string[];
  /** The summaries of entries that were asked for, by their options. */
  summaries: Set<string>;
  top?: number;
  rarestFirst?: boolean;
  histogramInterval?: number | undefined;
  vacuum: { bytes: number; files: number; age: number };
  sealInterval?: number;
  verifyKey?: string;
  force?: boolean;
}

export function defaultSettings(): Settings {
  return {
    action: "show",
    operands: [],
    files: [],
    units: [],
    userUnits: [],
    excludedUnits: [],
    excludedPatterns: [],
    kindFiles: [],
    excludedKinds: [],
    highlights: [],
    countedFields: [],
    summaries: new Set(),
    identifiers: [],
    excludedIdentifiers: [],
    facilities: [],
    mode: "short",
    outputFields: [],
    vacuum: { bytes: 0, files: 0, age: 0 },
  };
}
