// A namespace's daemon that is started on demand leaves when nobody needs it.

import { CLOCK_MONOTONIC } from "../../native/libc/abi.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import type { EventLoop } from "../daemon/loop.ts";

export interface IdleOptions {
  afterMs: number;
  /** In microseconds of the monotonic clock; undefined while a client is connected. */
  lastUse(): number | undefined;
  leave(): void;
}

/** It looks only when the time may be up, so that a message costs nothing more. */
export function leaveWhenIdle(loop: EventLoop, { afterMs, lastUse, leave }: IdleOptions): void {
  function look(): void {
    const now = clockMicroseconds(CLOCK_MONOTONIC);
    const leftMs = afterMs - (now - (lastUse() ?? now)) / 1000;
    if (leftMs > 0) loop.after(leftMs, look);
    else leave();
  }
  loop.after(afterMs, look);
}
