import type { Bank } from "./banks.ts";

/** One extension of a PCR, from the firmware's or the userspace event log. */
export interface LoggedEvent {
  pcr: number;
  digests: ReadonlyMap<Bank, Buffer>;
  /** What the log says was measured. Nothing vouches for it, unless it hashes to the digest. */
  description: string;
}
