// Lets many events wait side by side in one thread. Promises cannot: the event loop never returns to the runtime.

import type { EventLoop } from "../../daemon/loop.ts";

/** Starts something, and calls `resume` in a later turn of the loop. */
type Wait = (resume: () => void) => void;

export type Coroutine<Result = void> = Generator<Wait, Result, void>;

/** Gives the result, or throws the error. */
export type Outcome<Result> = () => Result;

export const failing =
  (error: unknown): Outcome<never> =>
  () => {
    throw error;
  };

/** Sleeps until `start`, which must not do so at once, has called `settle`. */
export function* outcomeOf<Result>(start: (settle: (outcome: Outcome<Result>) => void) => void): Coroutine<Result> {
  let outcome: Outcome<Result> | undefined;
  yield (resume) =>
    start((settled) => {
      outcome = settled;
      resume();
    });
  return (outcome as Outcome<Result>)();
}

export function* sleep(loop: EventLoop, delayMs: number): Coroutine {
  yield (resume) => loop.after(delayMs, resume);
}

/** Runs `coroutine` up to its first wait now, and the rest as its waits end. It must catch its own errors. */
export function launch(coroutine: Coroutine): void {
  const resume = (): void => {
    const step = coroutine.next();
    if (!step.done) step.value(resume);
  };
  resume();
}
