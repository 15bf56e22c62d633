// The entries around each match, as grep -C shows the lines.

import { unlessDamaged } from "../file/damage.ts";
import { Entry } from "../file/entry.ts";
import type { JournalFile } from "../file/file.ts";
import type { Grep } from "./grep.ts";

export class Context {
  /** How many matches were found. */
  matches = 0;
  /** Whether the latest entry is a match, and whether entries were left out between it and the one before. */
  isMatch = false;
  followsGap = false;
  /** The places of the latest entries that were not given, in a ring. */
  readonly #files: (JournalFile | undefined)[] = [];
  readonly #offsets: number[] = [];
  #oldest = 0;
  #held = 0;
  readonly #windows = new WeakMap<JournalFile, Entry>();
  /** A match that waits for the entries before it. */
  #waiting: Entry | undefined;
  #owed = 0;
  #hasDropped = false;
  #hasGiven = false;

  /** `source` gives the entries that the other filters allow. After `limit` matches, only their context follows. */
  constructor(
    readonly source: () => Entry | undefined,
    readonly rules: { grep: Grep; width: number; limit: number },
  ) {}

  next(): Entry | undefined {
    const { grep, width, limit } = this.rules;
    while (this.#waiting === undefined) {
      const entry = this.matches < limit || this.#owed > 0 ? this.source() : undefined;
      if (entry === undefined) return undefined;
      if (this.matches < limit && grep.matches(entry)) {
        this.matches++;
        this.#owed = width;
        this.#waiting = entry;
      } else if (this.#owed > 0) {
        this.#owed--;
        return this.#give(entry, false);
      } else this.#hold(entry);
    }
    const earlier = this.#release();
    if (earlier !== undefined) return this.#give(earlier, false);
    const match = this.#waiting;
    this.#waiting = undefined;
    return this.#give(match, true);
  }

  /** To be called before a file is closed. */
  forget(file: JournalFile): void {
    for (const [place, held] of this.#files.entries()) if (held === file) this.#files[place] = undefined;
  }

  #give(entry: Entry, isMatch: boolean): Entry {
    this.isMatch = isMatch;
    this.followsGap = this.#hasDropped && this.#hasGiven;
    this.#hasDropped = false;
    this.#hasGiven = true;
    return entry;
  }

  #hold({ file, offset }: Entry): void {
    const { width } = this.rules;
    if (this.#held === width) this.#hasDropped = true;
    if (width === 0) return;
    const place = (this.#oldest + this.#held) % width;
    this.#files[place] = file;
    this.#offsets[place] = offset;
    if (this.#held < width) this.#held++;
    else this.#oldest = (this.#oldest + 1) % width;
  }

  #release(): Entry | undefined {
    for (; this.#held > 0; this.#hasDropped = true) {
      const [file, offset] = [this.#files[this.#oldest], this.#offsets[this.#oldest] as number];
      this.#oldest = --this.#held === 0 ? 0 : (this.#oldest + 1) % this.rules.width;
      const entry =
        file && unlessDamaged(() => this.#windows.getOrInsertComputed(file, () => new Entry(file)).load(offset));
      if (entry !== undefined) return entry;
    }
    return undefined;
  }
}
