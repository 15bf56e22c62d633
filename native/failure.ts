/** An error that is expected to happen; its message is one line meant for the user: "Cannot do X: reason". */
export class Failure extends Error {}

/** The result of `work`, or the Failure that it throws. */
export function orFailure<T>(work: () => T): T | Failure {
  try {
    return work();
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}
