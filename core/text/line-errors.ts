// The ways a line of configuration does not take effect. Each message names only the cause.

import { Failure } from "../../native/failure.ts";

/** The line is wrong; the others still apply. */
export class InvalidLine extends Failure {}

export class UnknownAccount extends InvalidLine {}

/** The line is right, but not for this run. */
export class SkippedLine extends Failure {
  constructor(
    message: string,
    readonly level: "notice" | "debug" = "debug",
  ) {
    super(message);
  }
}
