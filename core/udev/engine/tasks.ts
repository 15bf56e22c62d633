// The engine never waits and changes nothing by itself: it yields tasks. udevd carries them out beside those of
// other events, and `udevadm test` in turn, leaving out what would have an effect.

export type Task =
  /** Gives the program's output. */
  | { kind: "program"; command: string }
  | { kind: "builtin"; command: string }
  | { kind: "write"; path: string; text: string }
  /** After it, the attribute that was an `Unread` can be read. */
  | { kind: "read"; path: string };

/** A task that fails is answered by throwing its Failure into the generator. */
export type Steps<Result = void, Yielded = Task> = Generator<Yielded, Result, string | undefined>;

/** Thrown in place of an attribute whose driver may take long to answer. No Error, which would record a stack. */
export class Unread {
  constructor(readonly path: string) {}
}

/** Repeats `work`, which must bear that, until it has all the attributes that it asks for. */
export function* withAttributes<Result>(work: () => Result): Steps<Result> {
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Unread)) throw error;
      yield { kind: "read", path: error.path };
    }
  }
}
