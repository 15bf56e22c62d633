// --delete. Its status is 0 only if no match is left, or would be.

import { Guardian } from "../../../core/fs/guardian.ts";
import type { IndexedFile } from "../../../core/journal/file/indexed-file.ts";
import type { OffsetSet } from "../../../core/journal/file/offset-set.ts";
import { Order } from "../../../core/journal/query/order.ts";
import { findMatches, type Matches } from "../../../core/journal/rewrite/matches.ts";
import { awaitArchiving, Original, Refusal } from "../../../core/journal/rewrite/original.ts";
import { replaceFile } from "../../../core/journal/rewrite/replace.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { Failure } from "../../../native/failure.ts";
import { read, STDERR, STDIN, writeAll } from "../../../native/libc/mod.ts";
import { isTerminal } from "../../../native/libc/terminal.ts";
import { UsageError } from "../../shared/exit.ts";
import { log } from "../../shared/output/log.ts";
import { Progress } from "../../shared/output/progress.ts";
import { printLine, stdout } from "../../shared/output/stdout.ts";
import { select } from "../select.ts";
import type { Settings } from "../settings.ts";
import { entries, reportDamage, type Sources } from "../sources.ts";

const WORDS = {
  remove: { planned: "Would remove", done: "Removed", question: "Remove" },
  redact: { planned: "Would redact", done: "Redacted", question: "Redact" },
};

function search(order: Order, settings: Settings): Matches {
  const selection = select(order, settings);
  if (selection.isWhole && settings.redact === undefined)
    throw new UsageError("Cannot use --delete without a filter or --redact; --vacuum-time removes whole files");
  using progress = new Progress("Searching the journal");
  return findMatches(selection, { order, onProgress: () => progress.update(undefined) });
}

/** Whether damage has kept some of the file from the search. */
function hidesEntries({ damage, header, incompleteEntries, salvagedEntries }: IndexedFile): boolean {
  const listed = header.number("entryCount");
  return damage !== undefined && (header.isStandIn || incompleteEntries > 0 || (salvagedEntries ?? listed) < listed);
}

/** Runs `work` on each file that can be replaced, names the others, and returns those for which all went well. */
function forEachOriginal(
  matches: Matches,
  work: (original: Original, offsets: OffsetSet, progress: Progress) => void,
): Matches {
  const done: Matches = new Map();
  for (const [file, offsets] of matches) {
    try {
      using progress = new Progress(`Checking ${file.path}`);
      using original = new Original(file, { onProgress: (fraction) => progress.update(fraction) });
      work(original, offsets, progress);
      done.set(file, offsets);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const reason = error instanceof Refusal ? error.message : error.message.replace(/^C/, "c");
      log.error(`Cannot change ${entries(offsets.size)} in ${file.path}: ${reason}`);
    }
  }
  return done;
}

const describe = ([file, { size }]: [IndexedFile, OffsetSet]): string =>
  `${size} of ${entries(file.header.number("entryCount"))} in ${escapeForTerminal(file.path)}`;
const total = (matches: Matches): number => matches.values().reduce((sum, { size }) => sum + size, 0);

function agrees(question: string): boolean {
  stdout.flush();
  writeAll(STDERR, `${question} This cannot be undone. [y/N] `);
  const answer = Buffer.alloc(4096);
  return /^y(es)?$/i.test(answer.toString("utf8", 0, read(STDIN, answer)).trim());
}

/** Returns the matches that are gone, or would be. */
function carryOut(matches: Matches, { redact, dryRun, force, quiet }: Settings): Matches {
  const words = WORDS[redact === undefined ? "remove" : "redact"];
  let chosen = matches;
  if (dryRun || (!force && isTerminal(STDIN) && isTerminal(STDERR))) {
    chosen = forEachOriginal(matches, () => {});
    for (const item of chosen) printLine(`${words.planned} ${describe(item)}`);
    if (dryRun || chosen.size === 0) return chosen;
    if (!agrees(`${words.question} ${entries(total(chosen))}?`)) return new Map();
  }
  using guardian = new Guardian();
  return forEachOriginal(chosen, (original, offsets, progress) => {
    progress.label = `Rewriting ${original.journal.path}`;
    const onProgress = (fraction: number): void => progress.update(fraction);
    const { isOrdered } = replaceFile(original, { matches: offsets, guardian, onProgress });
    progress[Symbol.dispose]();
    if (!quiet) printLine(`${words.done} ${describe([original.journal, offsets])}`);
    stdout.tryFlush();
    if (!isOrdered) log.warn(`The monotonic clock now goes back in ${original.journal.path}, so it will fail --verify`);
  });
}

export function deleteMatches({ set, rejected, isPartlyHidden }: Sources, settings: Settings): number {
  set.files.forEach(awaitArchiving);
  const matches = search(new Order(set.files), settings);
  if (matches.size === 0 && !settings.quiet) log.notice("No entries match.");
  const left = total(matches) - total(carryOut(matches, settings));
  const others = set.files.filter((file) => !matches.has(file));
  others.forEach(reportDamage);
  const hasUnread =
    isPartlyHidden === true ||
    others.some(hidesEntries) ||
    rejected.some(({ message }) => !message.endsWith("the file is empty"));
  if (left > 0) log.error(`Matches ${settings.dryRun ? "would " : ""}remain in ${entries(left)}`);
  else if (hasUnread) log.error("Matches may remain in what could not be read");
  return Number(left > 0 || hasUnread);
}
