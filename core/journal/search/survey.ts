// One pass over the raw bytes of a file, which finds the entries that a pattern cannot match. PCRE2 looks for a literal
// in a whole window at a time; only the DATA objects that hold one, and the compressed ones, are tested in earnest.
//
// An entry is judged by its own items, not by the lists in the DATA objects, which a crash or an edit may have left
// wrong. Whatever is in doubt is not called quiet, and is then read in the ordinary way.

import { hasPcre2 } from "../../../native/pcre2/mod.ts";
import { asInteger } from "../file/blocks.ts";
import { unpack } from "../file/compression.ts";
import { BOOT_ID, MONOTONIC, REALTIME, SEQNUM, Stamp, XOR_HASH } from "../file/entry.ts";
import * as format from "../file/format.ts";
import type { Header } from "../file/header.ts";
import { OffsetSet } from "../file/offset-set.ts";
import type { JournalSource } from "../file/source.ts";
import { compilePattern, hasCapital, type Pattern } from "./grep.ts";
import { literalPattern } from "./literals.ts";

/** It stays in the processor's cache between the read, the search and the walk. */
const WINDOW = 256 * 1024;
const MOST_STRETCHES = 1024;
const MESSAGE = Buffer.from("MESSAGE=");
const LATEST_TIME = 2 ** 55;

export interface SurveyQuery {
  pattern: string;
  caseSensitive: boolean | undefined;
  since: number;
  until: number;
}

/** Its memory can be shared with a thread. */
export class Survey {
  /** The entries that lie in the range of time and do not match. */
  readonly quiet: OffsetSet;
  /** The last entry of each stretch, then zeros. In a stretch, entries have one boot and all their numbers rise. */
  readonly stretchEnds: Float64Array;

  constructor(
    readonly fileSize: number,
    readonly memory = new SharedArrayBuffer(8 * MOST_STRETCHES + 4 * OffsetSet.wordsFor(fileSize)),
  ) {
    this.stretchEnds = new Float64Array(memory, 0, MOST_STRETCHES);
    this.quiet = new OffsetSet(fileSize, new Int32Array(memory, 8 * MOST_STRETCHES));
  }

  /** The stretch of the entry at `offset` lies after `before`, up to `last`. Undefined if the survey ended sooner. */
  stretchOf(offset: number): { before: number; last: number } | undefined {
    const index = this.stretchEnds.findIndex((end) => end >= offset || end === 0);
    const last = this.stretchEnds[index];
    return last ? { before: this.stretchEnds[index - 1] ?? 0, last } : undefined;
  }
}

/**
 * Whether the stamp at word `at` differs from `previous` only in the low words of its numbers, and each has risen
 * without changing its sign.
 */
function isPlainStep(previous: Int32Array, words: Int32Array, at: number): boolean {
  let changes = 0;
  for (let word = BOOT_ID; word < XOR_HASH; word++)
    changes |= (words[at + word] as number) ^ (previous[word] as number);
  for (let word = SEQNUM; word < BOOT_ID; word += 2) {
    const now = words[at + word] as number;
    const before = previous[word] as number;
    changes |=
      ((words[at + word + 1] as number) ^ (previous[word + 1] as number)) |
      (((now ^ before) | ((now - before) | 0)) >> 31);
  }
  return changes === 0 && words[at + SEQNUM] !== previous[SEQNUM];
}

/** Whether every item from word `first` up to `end` is one of `harmless`, whose length is a power of two. */
function holdsOnly(harmless: Int32Array, words: Int32Array, first: number, end: number, stride: number): boolean {
  const mask = harmless.length - 1;
  let all = 1;
  let bits = 0;
  for (let at = first; at < end; at = (at + stride) | 0) {
    const item = words[at] as number;
    all &= (harmless[(item >>> 8) & mask] as number) >> (item >> 3);
    bits |= item;
  }
  for (let at = first + 1; stride > 1 && at < end; at += stride) if (words[at] !== 0) return false;
  return all === 1 && (bits & 7) === 0 && bits >>> 8 <= mask;
}

export class Surveyor {
  readonly #pattern: Pattern;
  readonly #literals: Pattern | undefined;
  readonly #bytes = Buffer.allocUnsafeSlow(WINDOW);
  readonly #words = new Int32Array(this.#bytes.buffer, 0, WINDOW / 4);
  /** The DATA objects that are no matching MESSAGE. */
  #harmless = new Int32Array(0);
  #survey = new Survey(0);
  #isCompact = false;
  readonly #stamp = new Stamp("");
  // Of the entry before.
  readonly #previousStamp = new Stamp("");
  readonly #previous = this.#previousStamp.words;
  #previousOffset = 0;
  #isInTime = false;
  #clearUpTo = 0;
  #stretches = 0;

  constructor(readonly query: SurveyQuery) {
    this.#pattern = compilePattern(query.pattern, query.caseSensitive);
    const literals = hasPcre2() ? literalPattern(query.pattern) : undefined;
    this.#literals =
      literals === undefined ? undefined : compilePattern(literals, query.caseSensitive ?? hasCapital(query.pattern));
  }

  /** Fills `survey`, as far as the file's objects follow each other properly. */
  run(source: JournalSource, header: Header, survey: Survey): void {
    const used = OffsetSet.wordsFor(survey.fileSize);
    const size = 2 ** Math.ceil(Math.log2(used));
    // New memory is cleared too: a page that is read before it is written faults twice, and interrupts the other cores.
    this.#harmless = this.#harmless.length < size ? new Int32Array(size).fill(0, 0, used) : this.#harmless.fill(0);
    new Int32Array(survey.memory).fill(0);
    this.#survey = survey;
    this.#isCompact = header.uses("compact");
    this.#previous.fill(0);
    this.#previousOffset = 0;
    this.#clearUpTo = -(2 ** 31);
    this.#stretches = 0;
    // Items beyond 4 GiB are not looked up; journald makes no such file.
    const end = Math.min(survey.fileSize, 2 ** 32);
    for (let offset = header.size, step = 1; step > 0 && offset < end; offset += step) {
      const length = source.read(this.#bytes.subarray(0, Math.min(WINDOW, end - offset)), offset);
      step = this.#walk(asInteger(offset), length | 0);
    }
    this.#endStretch();
  }

  /** Goes through the window, which was read from `base`. Returns how far it came; 0 at the end of the objects. */
  #walk(base: number, length: number): number {
    const words = this.#words;
    const payload = this.#isCompact ? format.COMPACT_DATA_PAYLOAD : format.DATA_PAYLOAD;
    const harmless = this.#harmless;
    let hit = -1;
    let at = 0;
    while (at + format.OBJECT_HEADER <= length) {
      const head = words[at >> 2] as number;
      const size = words[(at >> 2) + 2] as number;
      const type = head & 0xff;
      if (type === 0 || size < format.OBJECT_HEADER || words[(at >> 2) + 3] !== 0) return 0;
      const end = at + size;
      if (end > length) {
        // What is larger than a window stays in doubt.
        if (type === format.ENTRY || (type === format.DATA && at > 0)) return at;
      } else if (type === format.ENTRY) {
        if (!this.#noteEntry(base + at, at >> 2, end)) return 0;
      } else if (type === format.DATA && size > payload) {
        const method = (head >> 8) & format.COMPRESSION_MASK;
        if (hit < at + payload) hit = this.#findLiteral(at + payload, length);
        if ((method === 0 && hit >= end) || this.#isHarmless(method, at + payload, end)) {
          const offset = base + at;
          (harmless[offset >>> 8] as number) |= 1 << (offset >> 3);
        }
      }
      at = end + (-end & 7);
    }
    return at;
  }

  #findLiteral(start: number, end: number): number {
    const literals = this.#literals;
    if (literals === undefined) return start;
    return literals.test(this.#bytes, start, end) ? (start + literals.start) | 0 : end;
  }

  #isHarmless(method: number, start: number, end: number): boolean {
    if (method === 0) return !this.#matches(this.#bytes, start, end);
    const unpacked = unpack(method, this.#bytes.subarray(start, end));
    return typeof unpacked !== "string" && !this.#matches(unpacked, 0, unpacked.length);
  }

  #matches(bytes: Buffer, start: number, end: number): boolean {
    if (end - start < MESSAGE.length) return false;
    for (let i = 0; i < MESSAGE.length; i++) if (bytes[start + i] !== MESSAGE[i]) return false;
    return this.#pattern.test(bytes, start + MESSAGE.length, end);
  }

  /** `word` is where the entry starts in the window. Returns whether the survey can go on. */
  #noteEntry(offset: number, word: number, end: number): boolean {
    const words = this.#words;
    const stride = this.#isCompact ? 1 : 4;
    const items = word + format.ENTRY_ITEMS / 4;
    if (end >> 2 <= items || ((end - items * 4) & (stride * 4 - 1)) !== 0) return false;
    const stamp = word + format.ENTRY_SEQNUM / 4;
    const previous = this.#previous;
    const isUsual = isPlainStep(previous, words, stamp) && (words[stamp + REALTIME] as number) < this.#clearUpTo;
    if (!isUsual && !this.#noteUnusualStep(stamp)) return false;
    previous[SEQNUM] = words[stamp + SEQNUM] as number;
    previous[REALTIME] = words[stamp + REALTIME] as number;
    previous[MONOTONIC] = words[stamp + MONOTONIC] as number;
    this.#previousOffset = offset;
    if (this.#isInTime && holdsOnly(this.#harmless, words, items, end >> 2, stride)) this.#survey.quiet.add(offset);
    return true;
  }

  /** Returns whether the survey can go on. */
  #noteUnusualStep(at: number): boolean {
    const [stamp, previous] = [this.#stamp, this.#previousStamp];
    stamp.words.set(this.#words.subarray(at, at + stamp.words.length));
    const { realtime, monotonic } = stamp;
    const { since, until } = this.query;
    const isInTime = realtime >= since && realtime <= until;
    const goesOn =
      stamp.isSameBoot(previous) &&
      stamp.compare(previous, SEQNUM) > 0 &&
      stamp.compare(previous, REALTIME) >= 0 &&
      stamp.compare(previous, MONOTONIC) >= 0 &&
      isInTime === this.#isInTime;
    if (!goesOn) this.#endStretch();
    previous.copyFrom(stamp);
    this.#isInTime = isInTime;
    const edge = realtime < since ? since : realtime <= until ? until : Number.POSITIVE_INFINITY;
    // As a signed low word: an entry before this, with the same high word, is on the same side of the range's ends.
    const low = stamp.words[REALTIME] as number;
    this.#clearUpTo = Math.min(low + (edge - realtime), 2 ** 31 - 1) | 0;
    const isValid = stamp.number(SEQNUM) > 0 && realtime > 0 && realtime < LATEST_TIME && monotonic < LATEST_TIME;
    return isValid && this.#stretches < MOST_STRETCHES && /[^0]/.test(stamp.bootId);
  }

  #endStretch(): void {
    if (this.#previousOffset !== 0) this.#survey.stretchEnds[this.#stretches++] = this.#previousOffset;
    this.#previousOffset = 0;
  }
}
