// A synchronous event loop: descriptors, timers and signals. With nothing due it sleeps in one system call.

import * as abi from "../../native/libc/daemon/abi.ts";
import { Epoll } from "../../native/libc/daemon/epoll.ts";
import { repeatAlarm, type Signal, SignalQueue } from "../../native/libc/daemon/signals.ts";
import type { Descriptor } from "../../native/libc/mod.ts";

export const READABLE = abi.EPOLLIN;
export const WRITABLE = abi.EPOLLOUT;
/** Reported whether asked for or not. */
export const HUNG_UP = abi.EPOLLHUP | abi.EPOLLERR;

const LONGEST_WAIT_MS = 2 ** 31 - 1;

export interface Watch {
  /** READABLE, WRITABLE, both, or 0 to pause. */
  setEvents(events: number): void;
  /** Call it before closing the file. The handler is not called again. */
  cancel(): void;
}

export interface Timer {
  cancel(): void;
}

interface PendingTimer {
  dueAt: number;
  action(): void;
}

/** A handler that throws ends `run`. A ready file is served once a turn, so one that does a bounded share starves none. */
export class EventLoop implements Disposable {
  readonly #epoll = new Epoll();
  readonly #handlers = new Map<number, (events: number) => void>();
  /** Soonest first. */
  readonly #timers: PendingTimer[] = [];
  readonly #signalHandlers = new Map<number, (signal: Signal) => void>();
  readonly #turnEnds: (() => void)[] = [];
  #signals: SignalQueue | undefined;
  #lastTag = 0;
  #isStopped = false;
  #longestWaitMs = 0;

  /** Calls `handler` each turn in which `file` is ready. */
  watch(file: Descriptor, handler: (events: number) => void, events: number = READABLE): Watch {
    // Not the descriptor's number, which may be closed and given out again within one turn.
    do this.#lastTag = (this.#lastTag + 1) & 0x3fffffff;
    while (this.#handlers.has(this.#lastTag));
    const tag = this.#lastTag;
    this.#epoll.control(abi.EPOLL_CTL_ADD, file, { events, tag });
    this.#handlers.set(tag, handler);
    let current = events;
    return {
      setEvents: (wanted) => {
        if (wanted !== current) this.#epoll.control(abi.EPOLL_CTL_MOD, file, { events: wanted, tag });
        current = wanted;
      },
      cancel: () => {
        if (this.#handlers.delete(tag) && file.fd >= 0) this.#epoll.control(abi.EPOLL_CTL_DEL, file, { events, tag });
      },
    };
  }

  /** Calls `action` once, on the monotonic clock. */
  after(delayMs: number, action: () => void): Timer {
    const timers = this.#timers;
    const timer = { dueAt: performance.now() + delayMs, action };
    timers.splice(timers.findLastIndex(({ dueAt }) => dueAt <= timer.dueAt) + 1, 0, timer);
    return {
      cancel() {
        const index = timers.indexOf(timer);
        if (index >= 0) timers.splice(index, 1);
      },
    };
  }

  /** Signals of one kind may merge, so after SIGCHLD try every child. */
  onSignal(signal: number, handler: (signal: Signal) => void): void {
    if (this.#signals === undefined) {
      const queue = new SignalQueue();
      this.#signals = queue;
      this.watch(queue.file, () => {
        for (const caught of queue.take()) this.#signalHandlers.get(caught.number)?.(caught);
      });
    }
    this.#signalHandlers.set(signal, handler);
    this.#signals.catch(signal);
  }

  /**
   * Ends any interruptible wait of a handler after this long. A client can pass a socket that lingers when it is closed,
   * and the kernel closes unwanted descriptors inside our own reads; only a signal gets us out of that.
   */
  interruptWaitsAfter(milliseconds: number): void {
    this.onSignal(abi.SIGALRM, () => {});
    this.#longestWaitMs = milliseconds;
  }

  /** Calls `action` at the end of every turn, before the loop may sleep. */
  afterEachTurn(action: () => void): void {
    this.#turnEnds.push(action);
  }

  /** Waits for events or the next timer, at most `timeoutMs`, and serves them. Returns how many files were ready. */
  turn(timeoutMs: number = Number.POSITIVE_INFINITY): number {
    const [epoll, timers] = [this.#epoll, this.#timers];
    const wait = timers[0] === undefined ? timeoutMs : Math.min(timeoutMs, timers[0].dueAt - performance.now());
    const count = epoll.wait(Number.isFinite(wait) ? Math.min(Math.max(Math.ceil(wait), 0), LONGEST_WAIT_MS) : -1);
    if (this.#longestWaitMs > 0) repeatAlarm(this.#longestWaitMs);
    try {
      for (let index = 0; index < count; index++) this.#handlers.get(epoll.tagAt(index))?.(epoll.eventsAt(index));
    } finally {
      if (this.#longestWaitMs > 0) repeatAlarm(0);
    }
    const now = timers.length === 0 ? 0 : performance.now();
    while (timers[0] !== undefined && timers[0].dueAt <= now) timers.shift()?.action();
    for (const action of this.#turnEnds) action();
    return count;
  }

  /** Turns until `stop`. */
  run(): void {
    while (!this.#isStopped) this.turn();
    this.#isStopped = false;
  }

  /** `run` returns at the end of this turn. */
  stop(): void {
    this.#isStopped = true;
  }

  [Symbol.dispose](): void {
    this.#handlers.clear();
    this.#epoll.close();
  }
}
