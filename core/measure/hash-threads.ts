// One thread for each bank. The main thread reads into a ring of shared chunks, and every thread hashes all of them.
// This file is also the threads' program, so it must be imported on demand: that makes it a chunk of its own.

import { Failure } from "../../native/failure.ts";
import { type Hasher, systemHasher } from "../../native/libcrypto/digest.ts";
import { type Bank, DIGEST_SIZES } from "../tpm/banks.ts";

const CHUNK_SIZE = 512 * 1024;
const CHUNK_COUNT = 16;

/** In place of a chunk's length. */
const END_OF_INPUT = 0;
const STOP = -1;

/** In place of a thread's count of chunks. */
const FAILED = -1;

interface Ring {
  data: Uint8Array;
  lengths: Int32Array;
  /** How many chunks were filled so far. */
  filled: Int32Array;
}

interface Task {
  ring: Ring;
  bank: Bank;
  /** How many chunks this thread is done with. */
  hashed: Int32Array;
  digest: Uint8Array;
}

const sharedBytes = (size: number): Uint8Array => new Uint8Array(new SharedArrayBuffer(size));
const sharedCounters = (count: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * count));

function chunk({ data }: Ring, index: number, length = CHUNK_SIZE): Uint8Array {
  const start = (index % CHUNK_COUNT) * CHUNK_SIZE;
  return data.subarray(start, start + length);
}

function publish(counter: Int32Array, count: number): void {
  Atomics.store(counter, 0, count);
  Atomics.notify(counter, 0);
}

function waitUntil(counter: Int32Array, count: number): void {
  for (let now = Atomics.load(counter, 0); now < count; now = Atomics.load(counter, 0)) {
    if (now === FAILED) throw new Failure("Cannot hash the input: a thread failed");
    Atomics.wait(counter, 0, now);
  }
}

function hashChunks({ ring, bank, hashed, digest }: Task): void {
  let hasher: Hasher | undefined;
  for (let index = 0; ; index++) {
    waitUntil(ring.filled, index + 1);
    const length = ring.lengths[index % CHUNK_COUNT] as number;
    if (length === STOP) return;
    hasher ??= (DIGEST_SIZES[bank] > 32 ? systemHasher(bank) : undefined) ?? new Bun.CryptoHasher(bank);
    if (length === END_OF_INPUT) {
      digest.set(hasher.digest());
      hasher = undefined;
    } else hasher.update(chunk(ring, index, length));
    publish(hashed, index + 1);
  }
}

/** False if the thread reports that it cannot start. */
function startThread(task: Task): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    const worker = new Worker(import.meta.url);
    worker.onmessage = () => resolve(true);
    worker.onerror = () => resolve(false);
    worker.postMessage(task);
  }).catch(() => false);
}

export class HashThreads implements Disposable {
  readonly #ring: Ring = {
    data: sharedBytes(CHUNK_SIZE * CHUNK_COUNT),
    lengths: sharedCounters(CHUNK_COUNT),
    filled: sharedCounters(1),
  };
  #tasks: Task[] = [];
  #next = 0;

  /** Undefined if there are no threads to be had. */
  static async start(banks: readonly Bank[]): Promise<HashThreads | undefined> {
    const threads = new HashThreads();
    const ring = threads.#ring;
    threads.#tasks = banks.map((bank) => ({
      ring,
      bank,
      hashed: sharedCounters(1),
      digest: sharedBytes(DIGEST_SIZES[bank]),
    }));
    if ((await Promise.all(threads.#tasks.map(startThread))).every(Boolean)) return threads;
    threads[Symbol.dispose]();
    return undefined;
  }

  /** The digests of all that `read` gives until it returns 0, in the order of the banks. */
  digests(read: (into: Uint8Array) => number): Buffer[] {
    for (let length = CHUNK_SIZE; length !== END_OF_INPUT; ) {
      this.#awaitHashed(this.#next + 1 - CHUNK_COUNT);
      length = read(chunk(this.#ring, this.#next));
      this.#send(length);
    }
    this.#awaitHashed(this.#next);
    return this.#tasks.map(({ digest }) => Buffer.from(digest));
  }

  #awaitHashed(count: number): void {
    for (const { hashed } of this.#tasks) waitUntil(hashed, count);
  }

  #send(length: number): void {
    this.#ring.lengths[this.#next % CHUNK_COUNT] = length;
    publish(this.#ring.filled, ++this.#next);
  }

  [Symbol.dispose](): void {
    this.#send(STOP);
  }
}

if (!Bun.isMainThread) {
  addEventListener(
    "message",
    ({ data: task }: MessageEvent<Task>) => {
      postMessage("started");
      try {
        hashChunks(task);
      } catch {
        publish(task.hashed, FAILED);
      }
    },
    { once: true },
  );
}
