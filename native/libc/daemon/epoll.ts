import { EINTR, O_CLOEXEC } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc, SystemError } from "../errno.ts";
import * as abi from "./abi.ts";

const c = libc.functions({
  epoll_create1: { args: ["i32"], returns: "i32" },
  epoll_ctl: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  epoll_wait: { args: ["i32", "ptr", "i32", "i32"], returns: "i32" },
});

const BATCH = 256;
const WORDS = abi.epollEvent.size / 4;
const EVENTS = abi.epollEvent.offsets.events / 4;
const TAG = abi.epollEvent.offsets["data.fd"] / 4;

/** A level-triggered epoll(7) instance. Each file is reported by the `tag` that it was added with. */
export class Epoll extends Descriptor {
  readonly #ready = new Int32Array(BATCH * WORDS);

  constructor() {
    super(
      checked(() => c.epoll_create1(O_CLOEXEC), "create an event queue"),
      "the event queue",
    );
  }

  /** `operation` is one of EPOLL_CTL_*. */
  control(operation: number, file: Descriptor, { events, tag }: { events: number; tag: number }): void {
    const event = new Int32Array(WORDS);
    event[EVENTS] = events;
    event[TAG] = tag;
    checked(() => c.epoll_ctl(this.fd, operation, file.fd, event), "watch", file.path);
  }

  /** How many files are ready; 0 after the timeout or a signal. -1 waits for ever. */
  wait(timeoutMs: number): number {
    const count = c.epoll_wait(this.fd, this.#ready, BATCH, timeoutMs);
    if (count < 0 && lastErrno() !== EINTR) throw new SystemError(lastErrno(), "wait for events");
    return Math.max(count, 0);
  }

  tagAt(index: number): number {
    return this.#ready[index * WORDS + TAG] as number;
  }

  eventsAt(index: number): number {
    return this.#ready[index * WORDS + EVENTS] as number;
  }
}
