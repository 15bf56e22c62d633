// A file with the index that works for it: the stored one until that fails, then one rebuilt by scanning.

import { CLOCK_REALTIME } from "../../../native/libc/abi.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { SECOND } from "../../time/span.ts";
import { Damage } from "./damage.ts";
import type { Stamp } from "./entry.ts";
import { JournalFile } from "./file.ts";
import type { Header } from "./header.ts";
import { entryAfter, type Salvage, salvage } from "./salvage.ts";
import { SalvagedIndex } from "./salvaged-index.ts";
import type { JournalSource } from "./source.ts";
import { type Index, StoredIndex } from "./stored-index.ts";

/** An entry younger than this may be one that journald is still linking. */
const SETTLED_AGE = 5 * SECOND;

/** Only a file that keeps changing fails again after a scan. */
const MOST_SCANS = 3;

const NOTHING: Salvage = { entries: new Uint32Array(0), values: new Uint32Array(0), hashes: new Int32Array(0) };

export class IndexedFile extends JournalFile {
  /** Replaced when the file grows or proves damaged; lists from an earlier one are then out of date. */
  index: Index = new StoredIndex(this);
  #scans = 0;

  constructor(source: JournalSource, standIn?: Header) {
    super(source, standIn);
    this.#checkEnd();
  }

  override refresh(): boolean {
    if (!super.refresh()) return false;
    this.index = new StoredIndex(this);
    this.#scans = 0;
    this.#checkEnd();
    return true;
  }

  /** Switches to a scan if `error` is damage, and throws it otherwise. */
  recoverFrom(error: unknown): void {
    if (!(error instanceof Damage) || this.#scans > MOST_SCANS) throw error;
    this.damage ??= error;
    this.blocks.forget();
    this.index = new SalvagedIndex(this, ++this.#scans > MOST_SCANS ? NOTHING : salvage(this));
  }

  /** Runs `work`, and again on what can be salvaged if it meets damage. */
  recovering<T>(work: (index: Index) => T): T {
    for (;;) {
      try {
        return work(this.index);
      } catch (error) {
        this.recoverFrom(error);
      }
    }
  }

  /** How many entries a scan found, if there was one. */
  get salvagedEntries(): number | undefined {
    return this.index instanceof SalvagedIndex ? this.index.found.entries.length : undefined;
  }

  /** A crash harms the end of a file, and in ways that following the index would never show. */
  #checkEnd(): void {
    const { header, blocks } = this;
    try {
      if (header.isStandIn) throw this.damaged(0, "the header is lost");
      const expected = header.size + header.number("arenaSize");
      if (blocks.size < expected) throw this.damaged(blocks.size, `the file is cut short of its ${expected} bytes`);
      if (header.state !== "online" && header.number("entryCount") > 0) return;
      const unlisted = entryAfter(this, this.index.lastEntry());
      if (unlisted !== undefined && !this.#mayBeLinking(unlisted))
        throw this.damaged(unlisted.offset, "the index ends before the entries do");
    } catch (error) {
      this.recoverFrom(error);
    }
  }

  /** An import and a flush write entries that are old already. */
  #mayBeLinking({ realtime }: Stamp): boolean {
    const { header, source } = this;
    const settled = clockMicroseconds(CLOCK_REALTIME) - SETTLED_AGE;
    if (realtime >= settled && realtime <= settled + 2 * SETTLED_AGE) return true;
    // On NFS every file seems to have a writer.
    if (source.status.modified.seconds * SECOND >= settled && source.hasWriter()) return true;
    const now = Buffer.alloc(header.bytes.length);
    source.read(now, 0);
    return !now.equals(header.bytes);
  }
}
