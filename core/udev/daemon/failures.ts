// How listeners learn that an event was not handled to its end.

import * as abi from "../../../native/libc/abi.ts";
import { signalName } from "../../text/signal.ts";
import { WorkerLost } from "./workers.ts";

function errnoName(errno: number): string | undefined {
  return Object.entries(abi).find(([name, value]) => value === errno && /^E[A-Z\d]+$/.test(name))?.[0];
}

function details(error: unknown): Record<string, string | number | undefined> {
  if (error instanceof WorkerLost) {
    const { status, signal } = error.ending;
    return signal === undefined ? { EXIT_STATUS: status } : { SIGNAL: signal, SIGNAL_NAME: signalName(signal) };
  }
  const errno = (error as { errno?: number }).errno ?? abi.EIO;
  return { ERRNO: errno, ERRNO_NAME: errnoName(errno) };
}

export function failureProperties(error: unknown): [name: string, value: string][] {
  const entries = Object.entries({ FAILED: 1, ...details(error) }).filter(([, value]) => value !== undefined);
  return entries.map(([name, value]) => [`UDEV_WORKER_${name}`, String(value)]);
}
