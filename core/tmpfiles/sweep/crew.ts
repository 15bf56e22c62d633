// Spreads the entries of large directories over several threads.

import { BATCH_CAPACITY, EntryBatch } from "../../../native/libc/entry-batch.ts";
import { type FilePolicy, sweepEntry, Verdict } from "./verdict.ts";

/** The slots of the shared control words. */
const [UNCLAIMED, UNFINISHED, DIRECTORY, TIMES, KEEPS_ALL, DRY_RUN] = [0, 1, 2, 3, 4, 5] as const;
const CONTROL_BYTES = 32;

/** Entries that a thread claims at a time. */
const SHARE = 32;
/** A thread takes some 10 ms to start, so none does before this many entries have shown that there is work. */
const ENTRIES_BEFORE_THREADS = 2000;
const MOST_THREADS = 4;

interface SharedMemory {
  entries: SharedArrayBuffer;
  state: SharedArrayBuffer;
}

/** One thread's view of the batch that all work on. */
export class Crew {
  readonly batch: EntryBatch;
  /** One for each entry. An entry that has one before the sweep is passed over. */
  readonly verdicts: Int32Array;
  readonly #control: Int32Array;
  readonly #cutoff: Float64Array;
  readonly #memory: SharedMemory;
  #entriesSeen = 0;

  constructor(shared?: SharedMemory) {
    this.batch = new EntryBatch(shared?.entries);
    const state = shared?.state ?? new SharedArrayBuffer(CONTROL_BYTES + 8 + 4 * BATCH_CAPACITY);
    this.#control = new Int32Array(state, 0, CONTROL_BYTES / 4);
    this.#cutoff = new Float64Array(state, CONTROL_BYTES, 1);
    this.verdicts = new Int32Array(state, CONTROL_BYTES + 8);
    this.#memory = { entries: this.batch.memory, state };
  }

  /** Claims entries until none is left. The batch and its policy cannot change while a claim is unfinished. */
  #work(): void {
    const { batch, verdicts } = this;
    const control = this.#control;
    for (let end = Atomics.load(control, UNCLAIMED); end > 0; end = Atomics.load(control, UNCLAIMED)) {
      const start = Math.max(end - SHARE, 0);
      if (Atomics.compareExchange(control, UNCLAIMED, end, start) !== end) continue;
      const policy: FilePolicy = {
        directory: control[DIRECTORY] as number,
        cutoff: this.#cutoff[0] as number,
        times: control[TIMES] as number,
        keepsAll: control[KEEPS_ALL] === 1,
        dryRun: control[DRY_RUN] === 1,
      };
      for (let index = start; index < end; index++) {
        if (verdicts[index] === Verdict.undecided) verdicts[index] = sweepEntry(batch, index, policy);
      }
      if (Atomics.sub(control, UNFINISHED, end - start) === end - start) Atomics.notify(control, UNFINISHED);
    }
  }

  #startThreads(): void {
    for (let threads = 1; threads < Math.min(navigator.hardwareConcurrency, MOST_THREADS); threads++) {
      new Worker(import.meta.url).postMessage(this.#memory);
    }
  }

  /** Gives each of the first `count` entries its verdict. */
  sweep(count: number, policy: FilePolicy): void {
    const control = this.#control;
    const before = this.#entriesSeen;
    this.#entriesSeen += count;
    if (before < ENTRIES_BEFORE_THREADS && this.#entriesSeen >= ENTRIES_BEFORE_THREADS) this.#startThreads();
    control[DIRECTORY] = policy.directory;
    control[TIMES] = policy.times;
    control[KEEPS_ALL] = Number(policy.keepsAll);
    control[DRY_RUN] = Number(policy.dryRun);
    this.#cutoff[0] = policy.cutoff;
    Atomics.store(control, UNFINISHED, count);
    Atomics.store(control, UNCLAIMED, count);
    if (count > SHARE) Atomics.notify(control, UNCLAIMED);
    this.#work();
    for (let left = Atomics.load(control, UNFINISHED); left > 0; left = Atomics.load(control, UNFINISHED)) {
      Atomics.wait(control, UNFINISHED, left);
    }
  }

  /** The life of a further thread; it ends with the process. */
  help(): never {
    for (;;) {
      Atomics.wait(this.#control, UNCLAIMED, 0);
      this.#work();
    }
  }
}

// A further thread runs this very module, which the build therefore needs no entry point for.
if (!Bun.isMainThread) {
  addEventListener("message", (event) => new Crew((event as MessageEvent<SharedMemory>).data).help());
}
