import { expect, test } from "bun:test";
import { CLOCK_MONOTONIC } from "../../native/libc/abi.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import { EventLoop } from "../daemon/loop.ts";
import { leaveWhenIdle } from "./idle.ts";

test("it stays while a client is connected, and leaves a whole interval after the last use", () => {
  using loop = new EventLoop();
  let lastUse: number | undefined;
  loop.after(70, () => {
    lastUse = clockMicroseconds(CLOCK_MONOTONIC);
  });
  leaveWhenIdle(loop, { afterMs: 20, lastUse: () => lastUse, leave: () => loop.stop() });
  loop.run();
  expect(clockMicroseconds(CLOCK_MONOTONIC) - (lastUse ?? Number.POSITIVE_INFINITY)).toBeGreaterThanOrEqual(20_000);
});
