// The daemon's side of one worker process. Jobs line up in its socket, so that it need not be woken for each. The
// daemon has the worker's end too, and takes back from there what would otherwise wait behind a job that hangs.

import { socketPair } from "../../../native/libc/daemon/session.ts";
import { setNonBlocking } from "../../../native/libc/daemon/sockets.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { type Descriptor, pipe } from "../../../native/libc/mod.ts";
import type { Child } from "../../../native/libc/processes/spawn.ts";
import { ownExecutable } from "../../../native/libc/self.ts";
import { Channel } from "./channel.ts";
import type { Children } from "./children.ts";
import type { JobReply, JobRequest } from "./jobs.ts";

export interface Assignment {
  request: JobRequest;
  /** It is given away with the request. */
  file?: Descriptor | undefined;
}

export interface Answer {
  reply: JobReply;
  file: Descriptor | undefined;
}

export class Worker<Job extends Assignment> implements Disposable {
  readonly child: Child;
  /** The jobs that it has been sent and has not answered. It is at work on the first. */
  readonly line: Job[] = [];
  isStarting = true;
  /** When it started, went idle or came to its present job, on the clock of performance.now(). */
  since = performance.now();
  readonly #near: Channel<JobRequest, JobReply | "ready">;
  readonly #far: Channel<never, JobRequest>;

  constructor(children: Children) {
    using failed = new DisposableStack();
    const [near, far] = socketPair("the socket of a worker");
    setNonBlocking(failed.use(near));
    this.child = children.start(["systemd-udevd", "--worker"], { file: ownExecutable(), stdin: failed.use(far) });
    failed.move();
    this.#near = new Channel(near);
    this.#far = new Channel(far);
  }

  /** Readable when there is something to hear. */
  get socket(): Descriptor {
    return this.#near.socket;
  }

  get isComputing(): boolean {
    return /\) R [^)]*$/.test(tryReadString(`/proc/${this.child.pid}/stat`) ?? "");
  }

  /** False if the socket has no room for it. */
  give(job: Job): boolean {
    if (!(job.file === undefined ? this.#near.send(job.request) : this.#giveAway(job.request, job.file))) return false;
    if (this.line.push(job) === 1) this.since = performance.now();
    return true;
  }

  /** The last to close a disk waits for it, and that must not be the daemon. The pipe's end tells that it is not. */
  #giveAway(request: JobRequest, file: Descriptor): boolean {
    const { reader, writer } = pipe("a signal to a worker");
    using signal = reader;
    using _ = writer;
    const isSent = this.#near.send(request, [file, signal]);
    if (isSent) file.close();
    return isSent;
  }

  /** The jobs that it has finished since the last call. */
  hear(): { job: Job; answer: Answer }[] {
    const finished = [];
    while (this.isStarting || this.line.length > 0) {
      const packet = this.#near.receive();
      if (packet === undefined || packet === "closed") break;
      this.since = performance.now();
      if (packet.message === "ready") this.isStarting = false;
      else finished.push({ job: this.line.shift() as Job, answer: { reply: packet.message, file: packet.files[0] } });
    }
    return finished;
  }

  /** The jobs that it has not begun. It may be taking others at the same time. */
  recall(): Job[] {
    const recalled: Job[] = [];
    for (let packet = this.#far.receive(); typeof packet === "object"; packet = this.#far.receive()) {
      const { number } = packet.message;
      const place = this.line.findIndex(({ request }) => request.number === number);
      const [job] = this.line.splice(place, 1) as [Job];
      job.file = packet.files[0];
      packet.files[1]?.close();
      recalled.push(job);
    }
    return recalled;
  }

  /** The process ends when it sees this. */
  [Symbol.dispose](): void {
    this.#near.socket.close();
    this.#far.socket.close();
  }
}
