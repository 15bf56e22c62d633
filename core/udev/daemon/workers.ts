// The pool of worker processes. One serves most machines; more start only while jobs wait behind busy ones.

import { Failure } from "../../../native/failure.ts";
import { socketPair } from "../../../native/libc/daemon/session.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { type Descriptor, SystemError } from "../../../native/libc/mod.ts";
import type { Child, Ending } from "../../../native/libc/processes/spawn.ts";
import { ownExecutable } from "../../../native/libc/self.ts";
import type { EventLoop, Timer, Watch } from "../../daemon/loop.ts";
import { Channel } from "./channel.ts";
import { type Children, formatMs, type TimeLimit } from "./children.ts";
import { type Coroutine, failing, type Outcome, outcomeOf } from "./coroutine.ts";
import type { JobReply, JobRequest } from "./jobs.ts";

const IDLE_MS = 10_000;
const SHORTEST_PATIENCE_MS = 10;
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

export interface Answer {
  reply: JobReply;
  file: Descriptor | undefined;
}

export interface Job {
  request: JobRequest;
  /** Names it in messages. */
  what: string;
  limit: TimeLimit;
  file?: Descriptor | undefined;
}

interface QueuedJob extends Job {
  queuedAt: number;
  settle(outcome: Outcome<Answer>): void;
}

interface Worker {
  child: Child;
  channel: Channel<JobRequest, JobReply | "ready">;
  watch: Watch;
  state: "starting" | "idle" | "busy";
  /** When it entered that state. */
  since: number;
  isOutdated: boolean;
  job?: QueuedJob | undefined;
  timer?: Timer | undefined;
}

const isComputing = ({ child }: Worker): boolean => /\) R [^)]*$/.test(tryReadString(`/proc/${child.pid}/stat`) ?? "");

export class Workers {
  readonly #workers = new Set<Worker>();
  readonly #waiting: QueuedJob[] = [];
  /** How long a job waits before another worker is worth its start: as long as the fastest start took. */
  #startMs = Number.POSITIVE_INFINITY;
  #review: Timer | undefined;

  constructor(
    private readonly loop: EventLoop,
    private readonly children: Children,
  ) {}

  run(job: Job): Coroutine<Answer> {
    return outcomeOf((settle) => {
      this.#waiting.push({ ...job, settle, queuedAt: performance.now() });
      this.#dispatch();
    });
  }

  /** For when jobs are expected. */
  warmUp(): void {
    if (this.#workers.size > 0) return;
    try {
      this.#start();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  }

  /** Workers keep files that they have read, so after a reload none gets another job. */
  replaceAll(): void {
    for (const worker of this.#workers) {
      if (worker.state === "idle") this.#drop(worker);
      else worker.isOutdated = worker.state === "busy";
    }
  }

  #start(): void {
    const [socket, far] = socketPair("the socket of a worker");
    using stdin = far;
    using failed = new DisposableStack();
    failed.use(socket);
    const child = this.children.start(["systemd-udevd", "--worker"], { file: ownExecutable(), stdin });
    failed.move();
    const watch = this.loop.watch(socket, () => this.#hear(worker));
    const channel: Worker["channel"] = new Channel(socket);
    const worker: Worker = { child, channel, watch, state: "starting", since: performance.now(), isOutdated: false };
    this.#workers.add(worker);
    this.children.onEnd(child, (ending) => this.#mourn(worker, ending));
  }

  /** A worker ends when its socket closes. */
  #drop(worker: Worker): void {
    this.#workers.delete(worker);
    worker.timer?.cancel();
    worker.watch.cancel();
    worker.channel.socket.close();
    worker.job = undefined;
  }

  #mourn(worker: Worker, ending: Ending): void {
    if (!this.#workers.has(worker)) return;
    // One that cannot even start takes a job with it, or workers would be started for ever.
    const job = worker.state === "starting" ? this.#waiting.shift() : worker.job;
    this.#drop(worker);
    const how = ending.status === undefined ? `signal ${ending.signal}` : `status ${ending.status}`;
    job?.file?.close();
    job?.settle(failing(new WorkerLost(`The worker for ${job.what} ended with ${how}`, ending)));
    this.#dispatch();
  }

  #hear(worker: Worker): void {
    let packet: ReturnType<Worker["channel"]["receive"]> = "closed";
    try {
      packet = worker.channel.receive();
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
    }
    if (packet === "closed") worker.watch.cancel();
    if (packet === "closed" || packet === undefined) return;
    const { message, file } = packet;
    const { job } = worker;
    if (message === "ready") this.#startMs = Math.min(this.#startMs, performance.now() - worker.since);
    this.#enter(worker, "idle", undefined);
    if (worker.isOutdated) this.#drop(worker);
    this.#dispatch();
    if (message !== "ready") job?.settle(() => ({ reply: message, file }));
    if (worker.state === "idle" && this.#workers.has(worker)) {
      worker.timer?.cancel();
      worker.timer = this.loop.after(IDLE_MS, () => this.#drop(worker));
    }
  }

  #enter(worker: Worker, state: Worker["state"], job: QueuedJob | undefined): void {
    worker.timer?.cancel();
    Object.assign(worker, { state, job, timer: undefined, since: performance.now() });
  }

  #assign(worker: Worker, job: QueuedJob): void {
    const { deadline, timeoutMs, signal } = job.limit;
    this.#enter(worker, "busy", job);
    const giveUp = (message: string): void => {
      this.#drop(worker);
      this.children.abandon(worker.child, signal);
      job.settle(failing(new WorkerLost(message, { signal })));
      this.#dispatch();
    };
    const left = Math.max(deadline - worker.since, Math.min(timeoutMs, LEAST_JOB_MS));
    try {
      worker.channel.send(job.request, job.file);
      worker.timer = this.loop.after(left, () =>
        giveUp(
          `The worker [${worker.child.pid}] for ${job.what} is killed: the event has had its ${formatMs(timeoutMs)}`,
        ),
      );
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      job.file?.close();
      worker.timer = this.loop.after(0, () => giveUp(error.message));
    }
  }

  #dispatch(): void {
    for (const worker of this.#workers) {
      const job = worker.state === "idle" ? this.#waiting.shift() : undefined;
      if (job !== undefined) this.#assign(worker, job);
    }
    if (this.#waiting.length === 0 || this.#review !== undefined) return;
    this.#review = this.loop.after(this.#workers.size === 0 ? 0 : SHORTEST_PATIENCE_MS, () => {
      this.#review = undefined;
      if (this.#needsAnother()) this.#startForWaiting();
      this.#dispatch();
    });
  }

  #needsAnother(): boolean {
    const [oldest] = this.#waiting;
    const [workers, now] = [[...this.#workers], performance.now()];
    if (oldest === undefined || workers.some(({ state }) => state !== "busy")) return false;
    if (workers.length === 0) return true;
    if (now - oldest.queuedAt < this.#startMs) return false;
    // Then the jobs are short, and it is the daemon that cannot hand them out faster.
    if (workers.some((worker) => now - worker.since < 1)) return false;
    const working = workers.filter((worker) => now - worker.since < STUCK_FACTOR * this.#startMs);
    return working.filter(isComputing).length < Math.min(navigator.hardwareConcurrency, MOST_COMPUTING);
  }

  #startForWaiting(): void {
    try {
      this.#start();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const job = this.#workers.size === 0 ? this.#waiting.shift() : undefined;
      job?.file?.close();
      job?.settle(failing(new WorkerLost(error.message, { status: 1 })));
    }
  }
}
