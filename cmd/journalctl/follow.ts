import { parentPath } from "../../core/fs/path.ts";
import type { Stamp } from "../../core/journal/file/entry.ts";
import type { IndexedFile } from "../../core/journal/file/indexed-file.ts";
import { Follower, POLL_INTERVAL_MS } from "../../core/journal/follow.ts";
import { Order } from "../../core/journal/query/order.ts";
import type { Context } from "../../core/journal/search/context.ts";
import { type Listing, listJournals } from "../../core/journal/sources/directories.ts";
import { expandGlob } from "../../core/journal/sources/glob.ts";
import { procPath, STDIN, STDOUT } from "../../native/libc/mod.ts";
import { catchStopSignals, stopSignal, waitForInput } from "../../native/libc/processes/wait.ts";
import { OutputClosed } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { stdout } from "../shared/output/stdout.ts";
import { printOptions } from "./appearance.ts";
import { finishSelection, saveCursor, select } from "./select.ts";
import type { Settings } from "./settings.ts";
import { startPrinting } from "./show.ts";
import { directoryChoice, reportDamage, type Sources } from "./sources.ts";

/** Output goes out, and stop signals are noticed, at least once in this many bytes. */
const BATCH_BYTES = 64 * 1024;

/** A file that is still being created is no problem; one that stays unreadable this long is. */
const GRACE_MS = 3 * POLL_INTERVAL_MS;

/** Patterns are expanded again and again, so that the files of a rotation are found. */
function lister(settings: Settings, { set }: Sources): () => Listing {
  if (settings.files.includes("-")) return () => ({ directories: [procPath(STDIN)], files: [], problems: [] });
  if (settings.files.length === 0) {
    const choice = directoryChoice(settings);
    return () => listJournals(choice);
  }
  const unpacked = new Set(set.files.filter(({ source }) => !source.canReopen).map(({ path }) => path));
  return () => {
    const files = settings.files.flatMap(expandGlob).filter((path) => !unpacked.has(path));
    return { directories: [...new Set(files.map(parentPath))], files, problems: [] };
  };
}

/** Logs each lasting problem once. */
function problemLogger(known: readonly Error[]): (problem: Error) => void {
  const seen = new Map(known.map(({ message }) => [message, { first: Number.NaN, latest: Number.NaN }]));
  return ({ message }) => {
    const now = performance.now();
    const times = seen.getOrInsert(message, { first: now, latest: now });
    if (now - times.latest > 2 * POLL_INTERVAL_MS && !Number.isNaN(times.first)) times.first = now;
    times.latest = now;
    if (!(now - times.first > GRACE_MS)) return;
    times.first = Number.NaN;
    if (!message.includes("Permission denied")) log.warn(message);
  };
}

export async function follow(sources: Sources, settings: Settings): Promise<number> {
  catchStopSignals();
  const { set } = sources;
  const reported = new WeakSet<IndexedFile>();
  const reportOnce = (file: IndexedFile): void => {
    if (file.damage === undefined || reported.has(file)) return;
    reported.add(file);
    reportDamage(file);
  };
  let context: Context | undefined;
  const follower = new Follower(set, {
    list: lister(settings, sources),
    onProblem: problemLogger(sources.rejected),
    onGone(file) {
      reportOnce(file);
      context?.forget(file);
    },
  });
  follower.refresh();

  const selection = select(new Order(set.files), settings);
  context = selection.context;
  const { printNext } = startPrinting(selection, await printOptions(settings));
  const { since } = settings;
  const start = since === undefined ? undefined : { realtime: since };
  let isBehind = false;
  selection.screen = (entry) => {
    isBehind = follower.isTooNew(entry);
    return isBehind ? "wait" : follower.isFlushedCopy(entry) ? "skip" : "take";
  };

  let delivered: Stamp | undefined;
  /** Returns false when told to stop. */
  function deliver(): boolean {
    stdout.flush();
    delivered = selection.latest?.copy();
    return stopSignal() === undefined;
  }

  function printAvailable(): boolean {
    isBehind = false;
    while (printNext()) if (stdout.sink.length >= BATCH_BYTES && !deliver()) return false;
    return deliver() && selection.overshoot === undefined;
  }

  try {
    while (printAvailable()) {
      set.files.forEach(reportOnce);
      if (!isBehind) {
        follower.closeVanished();
        if (waitForInput(follower.events, { timeoutMs: POLL_INTERVAL_MS, output: STDOUT }).includes(STDOUT))
          throw new OutputClosed();
      }
      follower.refresh();
      selection.reader.resume(new Order(set.files), (file) => follower.startOf(file) ?? start);
    }
  } catch (error) {
    saveCursor(settings, delivered);
    if (error instanceof OutputClosed) return 0;
    throw error;
  }
  finishSelection(selection, settings);
  return 0;
}
