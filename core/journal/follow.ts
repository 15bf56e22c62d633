// Keeps a set of open files in step with a running journald.

import { Failure } from "../../native/failure.ts";
import { Inotify } from "../../native/libc/files/inotify.ts";
import type { Descriptor } from "../../native/libc/mod.ts";
import { SystemError } from "../../native/libc/mod.ts";
import * as abi from "../../native/libc/processes/wait.abi.ts";
import { baseName, parentPath } from "../fs/path.ts";
import { unlessDamaged } from "./file/damage.ts";
import { Entry, MONOTONIC, type Stamp } from "./file/entry.ts";
import type { JournalFile } from "./file/file.ts";
import type { IndexedFile } from "./file/indexed-file.ts";
import type { Index } from "./file/stored-index.ts";
import type { Location } from "./query/cursor.ts";
import { isRuntimePath, type Listing } from "./sources/directories.ts";
import type { FileSet } from "./sources/file-set.ts";

const CHANGES = abi.IN_MODIFY | abi.IN_ATTRIB | abi.IN_CREATE | abi.IN_DELETE | abi.IN_MOVED_FROM | abi.IN_MOVED_TO;

/** Looks this often even without an event: for directories that do not exist yet, and for network file systems. */
export const POLL_INTERVAL_MS = 1000;

/** The entries of one boot that a file in /run held, under the name of their directory. */
interface RuntimeSpan {
  directory: string;
  first: Stamp;
  last: Stamp;
}

const directoryOf = (file: JournalFile): string => baseName(parentPath(file.path));

function tryInotify(): Inotify | undefined {
  try {
    return new Inotify();
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
}

export class Follower {
  readonly #inotify = tryInotify();
  /** For each sequence, the highest number up to which no entry can still turn up. */
  #horizon = new Map<string, bigint>();
  #earlierHorizon = new Map<string, bigint>();
  /** What the first look of the latest refresh saw of each file. */
  #firstSight = new Map<JournalFile, { index: Index; lastEntry: number }>();
  #watched = new Set<string>();
  /** Files that were deleted. They are read to their end before they are closed. */
  #vanished = new Set<IndexedFile>();
  readonly #runtimeSpans = new Map<string, RuntimeSpan>();
  #listedAt = Number.NEGATIVE_INFINITY;

  /** `list` says which files there are now; `onGone` is told of each file before it is closed. */
  constructor(
    readonly set: FileSet,
    readonly hooks: { list(): Listing; onProblem(problem: Failure): void; onGone(file: IndexedFile): void },
  ) {}

  /** Becomes readable when something may have changed. */
  get events(): Descriptor[] {
    return this.#inotify === undefined ? [] : [this.#inotify];
  }

  /**
   * Takes in what has changed. Files are looked at one after another while journald writes, so one may show an
   * entry while another still lacks an earlier one. Everything up to what a first look saw is whole in a second.
   */
  refresh(): void {
    const hasListed = this.#look({ mustList: this.#inotify === undefined });
    this.#earlierHorizon = this.#horizon;
    this.#horizon = new Map(this.#horizon);
    this.#firstSight = new Map();
    for (const file of this.set.files) {
      const { header } = file;
      const last = header.exact("tailSeqnum");
      if (last > (this.#horizon.get(header.seqnumId) ?? -1n)) this.#horizon.set(header.seqnumId, last);
      file.recovering((index) => this.#firstSight.set(file, { index, lastEntry: index.lastEntry() }));
    }
    // Where no events come, a file made since the first listing would otherwise be found too late.
    this.#look({ mustList: hasListed });
    for (const file of this.set.files) if (isRuntimePath(file.path)) this.#noteRuntimeSpan(file);
  }

  /** Whether the entry must wait for the next refresh. It goes by offsets: a header may not admit to all entries. */
  isTooNew({ file, offset }: Entry): boolean {
    const seen = this.#firstSight.get(file);
    return seen === undefined || (offset > seen.lastEntry && seen.index !== (file as IndexedFile).index);
  }

  /** Whether journald copied the entry from a file in /run that was read here, when it moved to /var. */
  isFlushedCopy(entry: Entry): boolean {
    if (this.#runtimeSpans.size === 0 || isRuntimePath(entry.file.path)) return false;
    for (const { directory, first, last } of this.#runtimeSpans.values()) {
      const isWithin =
        entry.isSameBoot(first) && entry.compare(first, MONOTONIC) >= 0 && entry.compare(last, MONOTONIC) <= 0;
      if (isWithin && directory === directoryOf(entry.file)) return true;
    }
    return false;
  }

  /** Where to start in a file that has just turned up. It may be a copy of one that was read already. */
  startOf({ header: { seqnumId } }: IndexedFile): Location | undefined {
    const passed = this.#earlierHorizon.get(seqnumId);
    return passed === undefined ? undefined : { seqnumId, seqnum: passed + 1n };
  }

  /** To be called when all entries have been read. */
  closeVanished(): void {
    for (const file of this.#vanished) this.#close(file);
  }

  #close(file: IndexedFile): void {
    this.hooks.onGone(file);
    this.set.remove(file);
    // journald deletes the files in /run after it has copied them, and by now the copies have been passed.
    this.#runtimeSpans.delete(file.header.id("fileId"));
    this.#vanished.delete(file);
  }

  /** Returns whether the directories were listed. */
  #look({ mustList }: { mustList: boolean }): boolean {
    let listings = 0;
    // A listing can miss a file that is being renamed; the event then asks for another.
    for (let isDue = mustList; listings < 8 && (this.#needsListing() || isDue); listings++) isDue = this.#list();
    for (const file of this.set.files) {
      try {
        if (file.header.state !== "archived" || file.damage !== undefined) file.refresh();
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        this.hooks.onProblem(error);
        this.#close(file);
      }
    }
    return listings > 0;
  }

  #needsListing(): boolean {
    const names = new Set(this.set.files.map(({ path }) => baseName(path)));
    // A write to a file that is not open may be the one that gives it its header.
    const hasMoved = this.#inotify
      ?.changes()
      .some(({ mask, name }) => mask !== abi.IN_MODIFY || (/\.journal~?$/.test(name) && !names.has(name)));
    return hasMoved === true || performance.now() - this.#listedAt >= POLL_INTERVAL_MS;
  }

  /** Returns whether a directory is new: a file made in it before it was watched has caused no event. */
  #list(): boolean {
    this.#listedAt = performance.now();
    const listing = this.hooks.list();
    const hasNewDirectory = listing.directories.some((directory) => !this.#watched.has(directory));
    this.#watched = new Set(listing.directories);
    for (const directory of listing.directories) {
      try {
        this.#inotify?.watch(directory, CHANGES);
      } catch (error) {
        // Polling covers it.
        if (!(error instanceof SystemError)) throw error;
      }
    }
    const { found, problems } = this.set.addListed(listing.files);
    for (const problem of [...listing.problems, ...problems]) this.hooks.onProblem(problem);
    this.#vanished = new Set(this.set.files.filter((file) => !found.has(file) && file.source.isDeleted()));
    return hasNewDirectory;
  }

  #noteRuntimeSpan(file: IndexedFile): void {
    unlessDamaged(() => {
      if (file.index.lastEntry() === 0) return;
      const last = new Entry(file).load(file.index.lastEntry()).copy();
      const first = new Entry(file).load(file.index.entries().at(0)).copy();
      this.#runtimeSpans.set(file.header.id("fileId"), { directory: directoryOf(file), first, last });
    });
  }
}
