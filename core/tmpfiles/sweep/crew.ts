// Threads that share the items of one job at a time. The thread that hands out a job works on it too, so
// the result is the same if the others start late or never.

import { BATCH_CAPACITY } from "../../../native/libc/files/entry-batch.ts";

/** The slots of the shared control words. */
const [UNCLAIMED, UNFINISHED, SHARE, JOB_NUMBER, JOB_LENGTH] = [0, 1, 2, 3, 4] as const;
const CONTROL_BYTES = 32;
const RESULT_BYTES = 4 * BATCH_CAPACITY;
const JOB_BYTES = 2 * 1024 * 1024;

export class Crew<Job> {
  /** One for each item. Only those that are 0 when the job starts are worked on. */
  readonly results: Int32Array;
  readonly #control: Int32Array;
  /** The job, as JSON. */
  readonly #text: Buffer;
  #job: Job | undefined;
  #jobNumber = 0;

  constructor(
    readonly perform: (job: Job, index: number) => number,
    readonly memory = new SharedArrayBuffer(CONTROL_BYTES + RESULT_BYTES + JOB_BYTES),
  ) {
    this.#control = new Int32Array(memory, 0, CONTROL_BYTES / 4);
    this.results = new Int32Array(memory, CONTROL_BYTES, BATCH_CAPACITY);
    this.#text = Buffer.from(memory, CONTROL_BYTES + RESULT_BYTES);
  }

  /** The job cannot change while this thread holds an unfinished claim. */
  #claimedJob(): Job {
    const control = this.#control;
    if (control[JOB_NUMBER] !== this.#jobNumber) {
      this.#job = JSON.parse(this.#text.toString("utf8", 0, control[JOB_LENGTH]));
      this.#jobNumber = control[JOB_NUMBER] as number;
    }
    return this.#job as Job;
  }

  #work(): void {
    const { results, perform } = this;
    const control = this.#control;
    for (let end = Atomics.load(control, UNCLAIMED); end > 0; end = Atomics.load(control, UNCLAIMED)) {
      const start = Math.max(end - (control[SHARE] as number), 0);
      if (Atomics.compareExchange(control, UNCLAIMED, end, start) !== end) continue;
      try {
        const job = this.#claimedJob();
        for (let index = start; index < end; index++) results[index] ||= perform(job, index);
      } finally {
        if (Atomics.sub(control, UNFINISHED, end - start) === end - start) Atomics.notify(control, UNFINISHED);
      }
    }
  }

  /** Returns when all `count` items are done. A thread claims `share` of them at a time. */
  run(job: Job, { count, share }: { count: number; share: number }): void {
    const control = this.#control;
    this.#job = job;
    control[JOB_NUMBER] = ++this.#jobNumber;
    control[JOB_LENGTH] = this.#text.write(JSON.stringify(job));
    control[SHARE] = share;
    Atomics.store(control, UNFINISHED, count);
    Atomics.store(control, UNCLAIMED, count);
    if (count > share) Atomics.notify(control, UNCLAIMED);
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
