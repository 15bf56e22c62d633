// Surveys files on other cores, ahead of the reader. This file is also the threads' program, so it must be imported on
// demand: that makes it a chunk of its own.

import { Header } from "../file/header.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { JournalSource, type SourceLoan } from "../file/source.ts";
import { helpersFor, sharedCounters, startThreads } from "../parallel/threads.ts";
import { Survey, Surveyor, type SurveyQuery } from "./survey.ts";

const [OPEN, TAKEN, DONE, FAILED] = [0, 1, 2, 3];
/** A thread costs as much to start as it takes to survey this much. */
const WORTH_A_THREAD = 48 * 1024 * 1024;

interface Job {
  query: SurveyQuery;
  source: SourceLoan;
  header: Uint8Array;
  fileSize: number;
  memory: SharedArrayBuffer;
  state: Int32Array;
}

let surveyor: Surveyor | undefined;

/** Does nothing if another thread has taken the job. */
function perform({ query, source, header, fileSize, memory, state }: Job): void {
  if (Atomics.compareExchange(state, 0, OPEN, TAKEN) !== OPEN) return;
  let outcome = FAILED;
  try {
    if (surveyor === undefined || !Bun.deepEquals(surveyor.query, query)) surveyor = new Surveyor(query);
    surveyor.run(
      JournalSource.borrow(source),
      new Header(Buffer.from(header), source.path),
      new Survey(fileSize, memory),
    );
    outcome = DONE;
  } catch {
    // The ordinary reader meets the same error, in its right place.
  }
  Atomics.store(state, 0, outcome);
  Atomics.notify(state, 0);
}

export class Surveys {
  readonly #jobs = new Map<IndexedFile, Job>();
  #upcoming: IndexedFile[] = [];
  #threads: Worker[] = [];

  constructor(readonly query: SurveyQuery) {}

  /** Names the files in the order in which they will be needed. The first is needed now. */
  expect(files: readonly IndexedFile[]): void {
    const bytes = files.slice(1).reduce((sum, { blocks }) => sum + blocks.size, 0);
    this.#threads = startThreads(import.meta.url, Math.min(files.length - 1, helpersFor(bytes / WORTH_A_THREAD)));
    if (this.#threads.length > 0) this.#upcoming = files.slice(1).reverse();
  }

  isUnderWay(file: IndexedFile): boolean {
    return this.#jobs.has(file);
  }

  /** Undefined if the file cannot be surveyed. */
  take(file: IndexedFile): Survey | undefined {
    const job = this.#jobs.get(file) ?? this.#jobFor(file);
    this.#jobs.delete(file);
    this.#upcoming = this.#upcoming.filter((other) => other !== file);
    this.#handOut();
    if (job === undefined) return undefined;
    perform(job);
    for (const other of this.#jobs.values()) if (Atomics.load(job.state, 0) === TAKEN) perform(other);
    Atomics.wait(job.state, 0, TAKEN);
    return Atomics.load(job.state, 0) === DONE ? new Survey(job.fileSize, job.memory) : undefined;
  }

  #jobFor({ source, header, blocks }: IndexedFile): Job | undefined {
    const loan = source.lend();
    if (loan === undefined) return undefined;
    const { fileSize, memory } = new Survey(blocks.size);
    return { query: this.query, source: loan, header: header.bytes, fileSize, memory, state: sharedCounters(1) };
  }

  /** Only a few at a time: each result takes a 64th of its file's size. */
  #handOut(): void {
    while (this.#upcoming.length > 0 && this.#jobs.size < 2 * (this.#threads.length + 1)) {
      const file = this.#upcoming.pop() as IndexedFile;
      const job = this.#jobFor(file);
      if (job === undefined) continue;
      this.#jobs.set(file, job);
      for (const thread of this.#threads) thread.postMessage(job);
    }
  }
}

if (!Bun.isMainThread) addEventListener("message", ({ data }: MessageEvent<Job>) => perform(data));
