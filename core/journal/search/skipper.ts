// Lets a search leap over the entries that a survey found quiet. It lands on the last of them, which is read as usual,
// so boot separators, the range of time and the final cursor come out as if every entry had been read.

import { unlessDamaged } from "../file/damage.ts";
import { Entry, Stamp } from "../file/entry.ts";
import { FORWARD } from "../file/entry-list.ts";
import type { JournalFile } from "../file/file.ts";
import type { JournalReader } from "../query/reader.ts";
import type { FileStream } from "../query/stream.ts";
import type { Survey } from "./survey.ts";
import type { Surveys } from "./survey-threads.ts";

/** So many entries are read one by one before a survey is thought of. */
const TRIAL = 128;
/** Reading an entry takes about as long as surveying this many bytes. */
const BYTES_PER_ENTRY = 2048;
/** If more than one entry in so many matches, leaps are too short to pay. */
const RARITY = 12;
/** A search that may end at any entry first spends this share of what a survey would cost. */
const SHARE_BEFORE_SURVEY = 0.5;
const LONGEST_PAUSE = 4096;

interface Progress {
  misses: number;
  start: number;
  /** Null if the file cannot be surveyed. */
  survey: Survey | null | undefined;
  probe: Entry;
}

export class Skipper {
  readonly #progress = new Map<FileStream, Progress>();
  readonly #compare: (a: Stamp, b: Stamp) => number;
  readonly #head = new Stamp("");
  #latestFile: JournalFile | undefined;
  #latestSurvey: Survey | undefined;
  #misses = 0;
  /** Whether any file has been surveyed. */
  isLeaping = false;
  /** After a leap was refused, so many entries are read one by one. */
  #pause = 0;
  #nextPause = 1;

  constructor(
    readonly reader: JournalReader,
    readonly surveys: Surveys,
    /** Whether a count or a time may end the search long before the files end. */
    readonly mayEndEarly: boolean,
  ) {
    this.#compare = reader.order.comparison();
  }

  /** Whether the entry is known not to match. */
  isQuiet({ file, offset }: Entry): boolean {
    return file === this.#latestFile && (this.#latestSurvey as Survey).quiet.has(offset);
  }

  /** To be called after each entry that did not match. `matches` is how many did. */
  afterMiss(matches: number): void {
    if (++this.#misses < TRIAL || this.#pause-- > 0) return;
    const stream = this.reader.leadingStream();
    if (stream === undefined) return;
    const survey = this.#surveyIfWorthIt(stream, matches);
    const first = (stream.head as Entry).offset;
    if (survey === undefined || !survey.quiet.has(first)) return;
    this.#latestFile = stream.file;
    this.#latestSurvey = survey;
    const { before, last } = survey.stretchOf(first) as { before: number; last: number };
    const { from, direction } = stream;
    const head = this.#head.copyFrom(stream.head as Entry);
    if (!stream.leapWithin(survey.quiet, direction === FORWARD ? last : before + 1)) {
      this.reader.refresh();
      return;
    }
    const landing = stream.head as Entry;
    if (this.reader.members.every((other) => other === stream || this.#cannotTell(other, head, landing))) {
      this.reader.refresh();
      this.#nextPause = 1;
      // As a guess at how many entries were passed, this errs on the low side.
      this.#misses += ((Math.abs(landing.offset - first) / BYTES_PER_ENTRY) | 0) + RARITY;
    } else {
      this.reader.moveMember(stream, from);
      this.#pause = this.#nextPause;
      this.#nextPause = Math.min(LONGEST_PAUSE, 2 * this.#nextPause);
    }
  }

  #progressOf(stream: FileStream): Progress {
    let progress = this.#progress.get(stream);
    if (progress === undefined) {
      for (const other of this.#progress.keys()) if (other.head === undefined) this.#progress.delete(other);
      progress = { misses: 0, start: stream.from, survey: undefined, probe: new Entry(stream.file) };
      this.#progress.set(stream, progress);
    }
    return progress;
  }

  #surveyIfWorthIt(stream: FileStream, matches: number): Survey | undefined {
    const progress = this.#progressOf(stream);
    if (progress.survey === undefined && !this.surveys.isUnderWay(stream.file)) {
      const { size } = stream.file.blocks;
      const ahead = stream.direction === FORWARD ? size - stream.from : stream.from;
      const entriesAhead = (++progress.misses * ahead) / Math.abs(stream.from - progress.start);
      if (progress.misses < TRIAL || matches * RARITY > this.#misses || entriesAhead * BYTES_PER_ENTRY < size)
        return undefined;
      if (this.mayEndEarly && !this.isLeaping && this.#misses * BYTES_PER_ENTRY < size * SHARE_BEFORE_SURVEY)
        return undefined;
    }
    return this.#surveyOf(stream);
  }

  #surveyOf(stream: FileStream): Survey | undefined {
    if (stream.file.damage !== undefined) return undefined;
    if (!this.isLeaping) {
      this.isLeaping = true;
      const live = this.reader.members.filter(({ head }) => head !== undefined);
      live.sort((a, b) => this.#compare(a.head as Entry, b.head as Entry) * stream.direction);
      this.surveys.expect(live.map(({ file }) => file));
    }
    const progress = this.#progressOf(stream);
    if (progress.survey === undefined) progress.survey = this.surveys.take(stream.file) ?? null;
    return progress.survey ?? undefined;
  }

  /**
   * Whether nothing in `other` could show that a stream has leapt from `start` to `landing`: it has no entry in between,
   * or only such as are of the same boot, in the same order and in the range of time.
   */
  #cannotTell(other: FileStream, start: Stamp, landing: Entry): boolean {
    const { head, direction, file } = other;
    if (head === undefined || this.#compare(landing, head) * direction < 0) return true;
    const isCopy = this.#compare(start, head) === 0;
    if (isCopy || head.seqnumId !== landing.seqnumId || !head.isSameBoot(landing)) return false;
    const { since, until } = this.surveys.query;
    const stretch =
      head.realtime >= since && head.realtime <= until ? this.#surveyOf(other)?.stretchOf(head.offset) : undefined;
    if (stretch === undefined) return false;
    const isCovered = (): boolean => {
      const entries = file.index.entries();
      if (entries.seek(direction === FORWARD ? stretch.last + 1 : stretch.before, direction) === 0) return true;
      const edge = direction === FORWARD ? stretch.last : entries.seek(stretch.before + 1, FORWARD);
      return this.#compare(landing, this.#progressOf(other).probe.load(edge)) * direction < 0;
    };
    return unlessDamaged(isCovered) === true;
  }
}
