// The pool of worker processes. One serves most machines; more start only while jobs wait behind busy ones.

import { Failure } from "../../../native/failure.ts";
import { SystemError } from "../../../native/libc/mod.ts";
import type { Ending } from "../../../native/libc/processes/spawn.ts";
import type { EventLoop, Timer, Watch } from "../../daemon/loop.ts";
import { type Children, formatMs, type TimeLimit } from "./children.ts";
import { type Coroutine, failing, type Outcome, outcomeOf } from "./coroutine.ts";
import type { JobRequest } from "./jobs.ts";
import { type Answer, type Assignment, Worker } from "./worker.ts";

const IDLE_MS = 10_000;
const SHORTEST_PATIENCE_MS = 10;
const LONGEST_LINE = 32;
/** Workers that only compute gain little beyond this number, and each costs memory. */
const MOST_COMPUTING = 4;
/** So many times the start of a worker, and a job counts as stuck even if it keeps a processor busy. */
const STUCK_FACTOR = 10;
/** An event whose programs have used up its time still gets this long for each job. */
const LEAST_JOB_MS = 10_000;

/** A worker crashed or was killed. No Failure, since the rules must not go on as if a probe had found nothing. */
export class WorkerLost extends Error {
  constructor(
    message: string,
    readonly ending: Ending,
  ) {
    super(message);
  }
}

export interface Job extends Omit<JobRequest, "number">, Pick<Assignment, "file"> {
  /** Names it in messages. */
  what: string;
  limit: TimeLimit;
}

interface QueuedJob extends Assignment, Pick<Job, "what" | "limit"> {
  queuedAt: number;
  settle(outcome: Outcome<Answer>): void;
}

interface Member {
  worker: Worker<QueuedJob>;
  watch: Watch;
  isOutdated: boolean;
  /** Ends its present job, or its idleness. */
  timer?: Timer | undefined;
}

function fail(job: QueuedJob | undefined, message: string, ending: Ending): void {
  job?.file?.close();
  job?.settle(failing(new WorkerLost(message, ending)));
}

export class Workers {
  #members: Member[] = [];
  /** Oldest first. */
  #waiting: QueuedJob[] = [];
  #lastNumber = 0;
  /** How long a job waits before another worker is worth its start: as long as the fastest start took. */
  #startMs = Number.POSITIVE_INFINITY;
  #review: Timer | undefined;

  constructor(
    private readonly loop: EventLoop,
    private readonly children: Children,
  ) {}

  /** The job waits for the next `dispatch`. */
  run({ name, input, file, what, limit }: Job): Coroutine<Answer> {
    const request = { number: ++this.#lastNumber, name, input };
    return outcomeOf((settle) =>
      this.#waiting.push({ request, file, what, limit, settle, queuedAt: performance.now() }),
    );
  }

  /** Hands out the jobs that have gathered. */
  dispatch(): void {
    if (this.#waiting.length === 0) return;
    const now = performance.now();
    for (let job = this.#waiting[0]; job !== undefined; job = this.#waiting[0]) {
      const member = this.#memberFor(job, now);
      if (member === undefined || !this.#assign(member, job)) break;
      this.#waiting.shift();
    }
    this.#reviewSoon();
  }

  /** For when jobs are expected. */
  warmUp(): void {
    if (this.#members.length > 0) return;
    try {
      this.#start();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  }

  /** Workers keep files that they have read, so after a reload none gets another job. */
  replaceAll(): void {
    for (const member of this.#members.filter(({ worker }) => !worker.isStarting)) {
      member.isOutdated = true;
      this.#recall(member);
    }
  }

  #start(): void {
    const worker = new Worker<QueuedJob>(this.children);
    const member: Member = {
      worker,
      watch: this.loop.watch(worker.socket, () => this.#hear(member)),
      isOutdated: false,
    };
    this.#members.push(member);
    this.children.onEnd(worker.child, (ending) => this.#mourn(member, ending));
  }

  #drop(member: Member): void {
    this.#members = this.#members.filter((other) => other !== member);
    member.timer?.cancel();
    member.watch.cancel();
    member.worker[Symbol.dispose]();
  }

  /** Its present job fails, and those that it has not begun go to others. */
  #lose(member: Member, explain: (job: QueuedJob) => string, ending: Ending): void {
    const { worker } = member;
    this.#requeue(worker.recall());
    this.#drop(member);
    for (const job of worker.line) fail(job, explain(job), ending);
  }

  #mourn(member: Member, ending: Ending): void {
    if (this.#members.includes(member)) this.#hear(member);
    if (!this.#members.includes(member)) return;
    const how = ending.status === undefined ? `signal ${ending.signal}` : `status ${ending.status}`;
    const explain = ({ what }: QueuedJob): string => `The worker for ${what} ended with ${how}`;
    // One that cannot even start takes a job with it, or workers would be started for ever.
    if (member.worker.isStarting) member.worker.line.push(...this.#waiting.splice(0, 1));
    this.#lose(member, explain, ending);
  }

  #hear(member: Member): void {
    const { worker } = member;
    const { isStarting, since } = worker;
    const finished = worker.hear();
    if (isStarting && !worker.isStarting) this.#startMs = Math.min(this.#startMs, worker.since - since);
    this.#time(member);
    for (const { job, answer } of finished) job.settle(() => answer);
  }

  /** Called whenever the first of its line may have changed. */
  #time(member: Member): void {
    const { worker } = member;
    const job = worker.line[0];
    member.timer?.cancel();
    if (job === undefined) {
      if (member.isOutdated) this.#drop(member);
      else member.timer = this.loop.after(IDLE_MS, () => this.#drop(member));
      return;
    }
    const { deadline, timeoutMs, signal } = job.limit;
    const dueAt = Math.max(deadline, worker.since + Math.min(timeoutMs, LEAST_JOB_MS));
    member.timer = this.loop.after(dueAt - performance.now(), () => {
      const explain = ({ what }: QueuedJob): string =>
        `The worker [${worker.child.pid}] for ${what} is killed: the event has had its ${formatMs(timeoutMs)}`;
      this.#lose(member, explain, { signal });
      this.children.abandon(worker.child, signal);
    });
  }

  #requeue(jobs: readonly QueuedJob[]): void {
    this.#waiting = [...jobs, ...this.#waiting].sort((a, b) => a.request.number - b.request.number);
  }

  #recall(member: Member): void {
    this.#requeue(member.worker.recall());
    this.#time(member);
  }

  /** How long a job may wait in a line before it is better off with another worker. */
  #patienceMs(): number {
    const isOneFree = this.#members.some(({ worker }) => worker.line.length === 0);
    return isOneFree ? SHORTEST_PATIENCE_MS : Math.max(SHORTEST_PATIENCE_MS, this.#startMs);
  }

  /** The one with the shortest line. A job that has waited long, or would have to, needs one that is idle. */
  #memberFor({ queuedAt }: QueuedJob, now: number): Member | undefined {
    let best: Member | undefined;
    for (const member of this.#members) {
      const { line, isStarting, since } = member.worker;
      if (isStarting || member.isOutdated || line.length >= (best?.worker.line.length ?? LONGEST_LINE)) continue;
      if (line.length === 0 || (now - since < SHORTEST_PATIENCE_MS && now - queuedAt < this.#startMs)) best = member;
    }
    return best;
  }

  /** False if it has to stay in the queue. */
  #assign(member: Member, job: QueuedJob): boolean {
    try {
      if (!member.worker.give(job)) return false;
      if (member.worker.line.length === 1) this.#time(member);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.loop.after(0, () => fail(job, error.message, { status: 1 }));
    }
    return true;
  }

  #reviewSoon(): void {
    if (this.#waiting.length === 0 && this.#members.every(({ worker }) => worker.line.length <= 1)) return;
    this.#review ??= this.loop.after(this.#members.length === 0 ? 0 : SHORTEST_PATIENCE_MS, () => {
      this.#review = undefined;
      const overdue = performance.now() - this.#patienceMs();
      for (const member of this.#members)
        if ((member.worker.line[1]?.queuedAt ?? Number.POSITIVE_INFINITY) <= overdue) this.#recall(member);
      if (this.#needsAnother()) this.#startForWaiting();
      this.#reviewSoon();
    });
  }

  #needsAnother(): boolean {
    const [oldest] = this.#waiting;
    const [workers, now] = [this.#members.map(({ worker }) => worker), performance.now()];
    if (oldest === undefined || workers.some(({ line }) => line.length === 0)) return false;
    if (workers.length === 0) return true;
    if (now - oldest.queuedAt < this.#startMs) return false;
    // Then the jobs are short, and it is the daemon that cannot hand them out faster.
    if (workers.some(({ since }) => now - since < 1)) return false;
    const working = workers.filter(({ since }) => now - since < STUCK_FACTOR * this.#startMs);
    return (
      working.filter((worker) => worker.isComputing).length < Math.min(navigator.hardwareConcurrency, MOST_COMPUTING)
    );
  }

  #startForWaiting(): void {
    try {
      this.#start();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (this.#members.length === 0) fail(this.#waiting.shift(), error.message, { status: 1 });
    }
  }
}
