// The ways a tool ends early. Any other Failure is logged and gives status 1.

import { Failure } from "../../native/failure.ts";

export class ExitError extends Failure {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** The command line is wrong. */
export class UsageError extends Failure {}

/** Nothing is left to do, as after --help. */
export class Finished extends Error {}

/** The reader of standard output has gone. */
export class OutputClosed extends Error {}
