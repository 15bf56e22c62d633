// One pass over the raw bytes of a file, which finds the entries that a pattern cannot match. PCRE2 looks for a literal
// in a whole window at a time; only the DATA objects that hold one, and the compressed ones, are tested in earnest.
//
// An entry is judged by its own items, not by the lists in the DATA objects, which a crash or an edit may have left
// wrong. Whatever is in doubt is not called quiet, and is then read in the ordinary way.

import { hasPcre2 } from "../../../native/pcre2/mod.ts";
import { unpack } from "../file/compression.ts";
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

const numberAt = (words: Int32Array, index: number): number =>
  ((words[index + 1] as number) >>> 0) * 2 ** 32 + ((words[index] as number) >>> 0);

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
  /** Of the entry before: its offset, its numbers, and its boot ID. */
  readonly #previous = new Float64Array(4);
  readonly #boot = new Int32Array(4);
  #stretches = 0;

  constructor(readonly query: SurveyQuery) {
    this.#pattern = compilePattern(query.pattern, query.caseSensitive);
    const literals = hasPcre2() ? literalPattern(query.pattern) : undefined;
    this.#literals =
      literals === undefined ? undefined : compilePattern(literals, query.caseSensitive ?? hasCapital(query.pattern));
  }

  /** Fills `survey`, as far as the file's objects follow each other properly. */
  run(source: JournalSource, header: Header, survey: Survey): void {
    const size = 2 ** Math.ceil(Math.log2(OffsetSet.wordsFor(survey.fileSize)));
    this.#harmless = this.#harmless.length < size ? new Int32Array(size) : this.#harmless.fill(0);
    this.#survey = survey;
    this.#isCompact = header.uses("compact");
    this.#previous.fill(0);
    this.#stretches = 0;
    // Items beyond 4 GiB are not looked up; journald makes no such file.
    const end = Math.min(survey.fileSize, 2 ** 32);
    for (let offset = header.size, step = 1; step > 0 && offset < end; offset += step) {
      const length = source.read(this.#bytes.subarray(0, Math.min(WINDOW, end - offset)), offset);
      step = this.#walk(offset, length);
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
    return literals.test(this.#bytes, start, end) ? start + literals.start : end;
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
    const seqnum = numberAt(words, word + format.ENTRY_SEQNUM / 4);
    const realtime = numberAt(words, word + format.ENTRY_REALTIME / 4);
    const monotonic = numberAt(words, word + format.ENTRY_MONOTONIC / 4);
    const previous = this.#previous;
    const boot = this.#boot;
    const id = word + format.ENTRY_BOOT_ID / 4;
    const { since, until } = this.query;
    const isInTime = realtime >= since && realtime <= until;
    const goesOn =
      words[id] === boot[0] &&
      words[id + 1] === boot[1] &&
      words[id + 2] === boot[2] &&
      words[id + 3] === boot[3] &&
      seqnum > (previous[1] as number) &&
      realtime >= (previous[2] as number) &&
      monotonic >= (previous[3] as number) &&
      isInTime === ((previous[2] as number) >= since && (previous[2] as number) <= until);
    if (!goesOn && !this.#startStretch(id)) return false;
    if (seqnum === 0 || realtime === 0 || realtime >= LATEST_TIME || monotonic >= LATEST_TIME) return false;
    previous[0] = offset;
    previous[1] = seqnum;
    previous[2] = realtime;
    previous[3] = monotonic;
    if (isInTime && holdsOnly(this.#harmless, words, items, end >> 2, stride)) this.#survey.quiet.add(offset);
    return true;
  }

  #startStretch(id: number): boolean {
    this.#endStretch();
    this.#boot.set(this.#words.subarray(id, id + 4));
    return this.#stretches < MOST_STRETCHES && this.#boot.some((word) => word !== 0);
  }

  #endStretch(): void {
    if (this.#previous[0] !== 0) this.#survey.stretchEnds[this.#stretches++] = this.#previous[0] as number;
    this.#previous[0] = 0;
  }
}
