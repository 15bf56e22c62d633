// The kernel's log. After a restart it goes on from the record after the last one that was stored.

import { EAGAIN, EPIPE, O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import { type Descriptor, ignoring, open, read, SystemError } from "../../../native/libc/mod.ts";
import type { Watch } from "../../daemon/loop.ts";
import type { Dispatcher } from "../dispatcher.ts";
import { MESSAGE_IDS } from "../notes.ts";
import { parseKernelRecord } from "./kernel-record.ts";

const RECORDS_A_TURN = 256;
/** More than the largest log buffer holds. */
const MOST_RECORDS = 1_000_000;

export class KernelInput {
  readonly #file: Descriptor = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);
  readonly #buffer = Buffer.allocUnsafeSlow(16 * 1024);
  readonly #watch: Watch;
  #next: number;

  /** Undefined where the kernel's log is not ours to read, as in most containers. */
  static open(dispatcher: Dispatcher): KernelInput | undefined {
    try {
      return new KernelInput(dispatcher);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      dispatcher.instance.log.info(`${error.message}; the kernel's messages are not collected`);
      return undefined;
    }
  }

  private constructor(readonly dispatcher: Dispatcher) {
    const { loop, state } = dispatcher.instance;
    let saved = state.kernelSequence;
    this.#next = saved;
    this.#watch = loop.watch(this.#file, () => this.#take(RECORDS_A_TURN));
    dispatcher.storage.onVisible = () => {
      if (saved !== this.#next) state.kernelSequence = this.#next;
      saved = this.#next;
    };
  }

  drain(): void {
    this.#take(MOST_RECORDS);
  }

  #take(most: number): void {
    try {
      for (let count = 0; count < most && this.#file.fd >= 0; count++) {
        // EPIPE says that records were overwritten; the next one's number shows how many.
        const size = ignoring([EAGAIN], () => ignoring([EPIPE], () => read(this.#file, this.#buffer)) ?? -1);
        if (size === undefined) return;
        if (size === 0) this.#stop("/dev/kmsg is not the kernel's log");
        else if (size > 0) this.#store(this.#buffer.subarray(0, size));
      }
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.#stop(error.message);
    }
  }

  #stop(reason: string): void {
    this.dispatcher.instance.log.warn(`${reason}; the kernel's messages are not collected`);
    this.#watch.cancel();
    this.#file.close();
  }

  #store(bytes: Buffer): void {
    const { dispatcher } = this;
    const record = parseKernelRecord(bytes);
    if (record === undefined || record.sequence < this.#next) return;
    const missed = record.sequence - this.#next;
    if (missed > 0)
      dispatcher.note({ MESSAGE_ID: MESSAGE_IDS.missedKernel, MESSAGE: `Missed ${missed} kernel messages` });
    this.#next = record.sequence + 1;
    // What we forward would come back.
    if (record.isFromUserspace && dispatcher.instance.config.ForwardToKMsg) return;
    dispatcher.tick();
    dispatcher.dispatch(record.toMessage(), undefined, 0);
  }
}
