// Spreads a sweep over several threads, since nearly all of its time is spent in the kernel. They share out the
// files of a large directory, or the subdirectories where there are many.

import { BATCH_CAPACITY, EntryBatch } from "../../../native/libc/files/entry-batch.ts";
import { Descriptor } from "../../../native/libc/mod.ts";
import { Crew } from "./crew.ts";
import { Exclusions } from "./exclusions.ts";
import { type FilePolicy, sweepEntry, Verdict } from "./verdict.ts";
import { type Hands, type Level, type Policy, Walk } from "./walk.ts";

interface TreesJob {
  names: string[];
  policy: Policy;
  parent: { fd: number; depth: number };
}

/** A thread takes some 10 ms to start, so none does before this many entries have shown that there is work. */
const ENTRIES_BEFORE_THREADS = 1000;
const MOST_THREADS = 4;
const FILES_A_CLAIM = 32;
/** With fewer subdirectories, one of them may well hold most of the work. */
const FEWEST_TREES = 8;
const TREES_A_JOB = 1000;

type Memory = Record<"entries" | "crew", SharedArrayBuffer>;

export class Team implements Hands {
  readonly batch: EntryBatch;
  readonly verdicts: Int32Array;
  readonly #crew: Crew<FilePolicy | TreesJob>;
  /** For the trees that this thread sweeps by itself. */
  readonly #alone: Hands;
  #entriesBeforeThreads: number;

  /** With `memory`, this is a further thread's view of the team. */
  constructor(memory?: Memory) {
    this.batch = new EntryBatch(memory?.entries);
    this.#crew = new Crew(
      (job, index) => ("names" in job ? this.#sweepTree(job, index) : sweepEntry(this.batch, index, job)),
      memory?.crew,
    );
    this.verdicts = this.#crew.results;
    this.#entriesBeforeThreads = memory === undefined ? ENTRIES_BEFORE_THREADS : Number.POSITIVE_INFINITY;
    const [batch, verdicts] = [new EntryBatch(), new Int32Array(BATCH_CAPACITY)];
    const sweepFiles = (count: number, policy: FilePolicy): void => {
      this.#noteWork(count);
      for (let index = 0; index < count; index++) verdicts[index] ||= sweepEntry(batch, index, policy);
    };
    this.#alone = { batch, verdicts, sweepFiles };
  }

  #noteWork(entries: number): void {
    this.#entriesBeforeThreads -= entries;
    if (this.#entriesBeforeThreads > 0) return;
    this.#entriesBeforeThreads = Number.POSITIVE_INFINITY;
    const memory: Memory = { entries: this.batch.memory, crew: this.#crew.memory };
    try {
      for (let threads = 1; threads < Math.min(navigator.hardwareConcurrency, MOST_THREADS); threads++) {
        new Worker(import.meta.url).postMessage(memory);
      }
    } catch {
      // A limit on tasks leaves the work to the threads there are.
    }
  }

  /** A tree in which anything failed stays undecided: the caller goes through what is left, and reports it. */
  #sweepTree({ names, policy, parent }: TreesJob, index: number): number {
    let hasFailed = false;
    const onFailure = (): void => {
      hasFailed = true;
    };
    const level = { ...parent, file: new Descriptor(parent.fd, ""), exclusions: Exclusions.NONE };
    const walk = new Walk({ policy, hands: this.#alone, top: "", onFailure });
    const verdict = walk.sweepSubdirectory(level, names[index] as string);
    return hasFailed || verdict === undefined ? Verdict.undecided : verdict;
  }

  sweepFiles(count: number, policy: FilePolicy): void {
    this.#noteWork(count);
    this.#crew.run(policy, { count, share: FILES_A_CLAIM });
  }

  sweepTrees(all: string[], { level, policy }: { level: Level; policy: Policy }): Map<string, number> {
    const done = new Map<string, number>();
    if (all.length < FEWEST_TREES) return done;
    const parent = { fd: level.file.fd, depth: level.depth };
    const free = all.filter((name) => level.exclusions.inside(name) === Exclusions.NONE);
    for (let start = 0; start < free.length; start += TREES_A_JOB) {
      const names = free.slice(start, start + TREES_A_JOB);
      this.verdicts.fill(Verdict.undecided, 0, names.length);
      this.#crew.run({ names, policy, parent }, { count: names.length, share: 1 });
      for (const [index, name] of names.entries()) done.set(name, this.verdicts[index] as number);
    }
    return done;
  }

  help(): never {
    return this.#crew.help();
  }
}

// A further thread runs this very module, so the build needs no entry point for it.
if (!Bun.isMainThread) addEventListener("message", (event) => new Team((event as MessageEvent<Memory>).data).help());
