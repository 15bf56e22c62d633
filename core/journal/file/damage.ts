import { Failure } from "../../../native/failure.ts";

/** Something in a journal file is not what the format allows. */
export class Damage extends Failure {
  constructor(
    readonly path: string,
    readonly offset: number,
    readonly reason: string,
  ) {
    super(`${path} is damaged at byte ${offset}: ${reason}`);
  }
}

/** The result of `work`, or undefined if it meets damage. */
export function unlessDamaged<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}
