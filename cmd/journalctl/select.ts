// The entries that the options select, and the cursor that records how far a run got.

import { readFile } from "../../core/fs/read.ts";
import { writeFileAtomically } from "../../core/fs/write.ts";
import type { Stamp } from "../../core/journal/file/entry.ts";
import { parseCursor } from "../../core/journal/query/cursor.ts";
import type { Order } from "../../core/journal/query/order.ts";
import { JournalReader } from "../../core/journal/query/reader.ts";
import { type Range, Selection } from "../../core/journal/query/selection.ts";
import { formatCursor } from "../../core/journal/render/mod.ts";
import { allowLeaps, compileSearch, type Search } from "../../core/journal/search/mod.ts";
import { configLines } from "../../core/text/config-text.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, O_WRONLY } from "../../native/libc/abi.ts";
import { ignoring, open, stat, writeAll } from "../../native/libc/mod.ts";
import { printLine, stdout } from "../shared/output/stdout.ts";
import { buildMatch } from "./filters.ts";
import type { Settings } from "./settings.ts";

const LARGEST_CURSOR_FILE = 64 * 1024;

function startingCursor({ cursor, afterCursor, cursorFile }: Settings): Range["cursor"] {
  const saved =
    cursorFile === undefined
      ? undefined
      : ignoring([ENOENT], () => readFile(cursorFile, { limit: LARGEST_CURSOR_FILE }));
  const text = cursor ?? afterCursor ?? (saved && (configLines(saved, cursorFile as string)[0]?.trim() || undefined));
  if (text === undefined) return undefined;
  const location = parseCursor(text);
  if (location === undefined) throw new Failure(`${saved ? `${cursorFile}:1: ` : ""}'${text}' is not a journal cursor`);
  return { location, isExcluded: cursor === undefined };
}

export function searchOf({ pattern, caseSensitive, excludedPatterns, excludedKinds }: Settings): Search {
  return { pattern, caseSensitive, excludedPatterns, excludedKinds };
}

export function select(order: Order, settings: Settings): Selection {
  const { since, until, lines, follow, reverse = false, context } = settings;
  const cursor = startingCursor(settings);
  const search = compileSearch(searchOf(settings));
  const reader = new JournalReader(order, buildMatch(order, settings, { hasCursor: cursor !== undefined }));
  const count = Number.isFinite(lines?.count) ? lines?.count : undefined;
  return new Selection(reader, {
    cursor,
    since,
    until,
    reverse,
    ...search,
    context,
    tail: lines?.fromStart ? undefined : count,
    limit: follow ? undefined : count,
  }).start();
}

/** For a command that reads the files as they are now, and does not follow them. */
export function selectOnce(order: Order, settings: Settings): Promise<Selection> {
  return allowLeaps(select(order, settings), searchOf(settings));
}

export function saveCursor({ cursorFile }: Settings, latest: Stamp | undefined): void {
  if (cursorFile === undefined || latest === undefined) return;
  const line = `${formatCursor(latest)}\n`;
  // Renaming over /dev/null would replace the device.
  using device =
    ignoring([ENOENT], () => stat(cursorFile))?.type === "character" ? open(cursorFile, O_WRONLY) : undefined;
  if (device === undefined) writeFileAtomically(cursorFile, line);
  else writeAll(device, line);
}

/** The cursor file moves on only once the output has been written: a failed run then loses nothing. */
export function finishSelection(selection: Selection, settings: Settings): void {
  const shown = selection.overshoot ?? selection.latest;
  if (settings.showCursor && shown !== undefined) printLine(`-- cursor: ${formatCursor(shown)}`);
  stdout.flush();
  saveCursor(settings, selection.latest);
}
