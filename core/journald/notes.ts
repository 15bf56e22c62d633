// What the daemon has to say: diagnostics for its supervisor, and entries of its own in the journal.

import { Failure } from "../../native/failure.ts";

const WARNINGS_A_MINUTE = 20;

/** The IDs that systemd's catalog explains. */
export const MESSAGE_IDS = {
  started: "f77379a8490b408bbe5f6940505a777b",
  stopped: "d93fb3c9c24d451a97cea615ce59c00b",
  suppressed: "a596d6fe7bfa4994828e72309e95d61e",
  missedKernel: "e9bf28e6e834481bb6f48f548ad13606",
  missedSyslog: "0027229ca0644181a76c4e92458afa2e",
  usage: "ec387f577b844b8fa948f33cad9a75e6",
};

export interface Note {
  MESSAGE: string;
  [field: string]: string | number | undefined;
}

export type Log = Record<"warn" | "info" | "debug", (message: string) => void>;

/** Any user can cause warnings, so only so many are passed on. */
export function limitWarnings(log: Log): Log {
  let [count, since] = [0, Number.NEGATIVE_INFINITY];
  function warn(message: string): void {
    if (performance.now() - since > 60_000) [count, since] = [0, performance.now()];
    if (++count <= WARNINGS_A_MINUTE) log.warn(message);
    if (count === WARNINGS_A_MINUTE) log.warn("Further warnings of this minute are left out");
  }
  return { ...log, warn };
}

/** The result of `work`; after a Failure, which becomes a warning, undefined. */
export function orWarn<T>(log: Log, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    log.warn(error.message);
    return undefined;
  }
}
