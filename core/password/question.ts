import { Failure } from "../../native/failure.ts";

export type Echo = "masked" | "yes" | "no";

export interface Question {
  /** One line, with its colon. */
  message: string;
  /** Lets an agent tell what is asked for, such as "cryptsetup:/dev/sda2". */
  id?: string | undefined;
  echo: Echo;
  /** On the clock of performance.now(); may be infinite. */
  deadline: number;
  /** Whether an agent may answer from a cache of its own. */
  acceptsCached: boolean;
  /** Polled while waiting; true withdraws the question. */
  isObsolete?: (() => boolean) | undefined;
}

/** How core/ reaches the user. */
export interface Dialogue {
  /** The answers, as secrets: an agent may give several, and a withdrawn question has none. */
  ask(question: Question): Buffer[];
  /** For what the user must see whatever the log level. */
  show(message: string): void;
  notice(message: string): void;
  warn(message: string): void;
}

/** Time ran out, the user declined, or there is nobody to ask. */
export class NoAnswer extends Failure {
  constructor(reason: string) {
    super(`Cannot get a password: ${reason}`);
  }
}

/** For a step whose failure leaves other ways open. */
export function orWarn<T>(dialogue: Dialogue, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    dialogue.warn(error.message);
    return undefined;
  }
}
