// Lets a synchronous loop sleep on descriptors and still end cleanly on SIGTERM or SIGINT.
//
// signalfd(2) needs a signal blocked in every thread, which Bun's own threads rule out, and JavaScript cannot
// run in a handler. So the handler is sigignore(3): whichever thread takes the signal, its disposition turns
// to SIG_IGN, and that is the flag.

import * as abi from "../abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { checked, lastErrno, libc, SystemError } from "../errno.ts";
import { sigaction } from "./wait.abi.ts";

const c = libc.functions({
  signal: { args: ["i32", "ptr"], returns: "ptr" },
  sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  poll: { args: ["ptr", "u64", "i32"], returns: "i32" },
});

const SIG_IGN = 1n;
/** A signal that comes just before poll(2) does not interrupt it; this bounds how late it is noticed. */
const LONGEST_SLEEP_MS = 1000;

const disposition = Buffer.alloc(sigaction.size);
let caught: readonly number[] = [];

/** From now on `signals` do not end the process: they cut waitForInput short and show in stopSignal. */
export function catchStopSignals(signals: readonly number[] = [abi.SIGTERM, abi.SIGINT]): void {
  for (const signal of signals) c.signal(signal, libc.address("sigignore"));
  caught = signals;
}

/** The caught signal that has arrived, if any. It costs a system call for each signal. */
export function stopSignal(): number | undefined {
  return caught.find((signal) => {
    checked(() => c.sigaction(signal, null, disposition), "examine a signal");
    return disposition.readBigUInt64LE(sigaction.offsets.sa_handler) === SIG_IGN;
  });
}

export interface WaitOptions {
  /** For ever by default. */
  timeoutMs?: number;
  /** Also wakes when this output has lost its reader; it is then among the results. */
  output?: Descriptor | undefined;
}

/** The files that can be read or are hung up. Empty after the timeout, or once a stop signal has arrived. */
export function waitForInput(files: readonly Descriptor[], options: WaitOptions = {}): Descriptor[] {
  const { timeoutMs = Number.POSITIVE_INFINITY, output } = options;
  const { size, offsets } = abi.pollfd;
  const watched = output === undefined ? files : [...files, output];
  const table = Buffer.alloc(size * Math.max(watched.length, 1));
  for (const [index, file] of watched.entries()) {
    table.writeInt32LE(file.fd, index * size + offsets.fd);
    table.writeInt16LE(index < files.length ? abi.POLLIN : 0, index * size + offsets.events);
  }
  // Binds the reader of errno now, since binding can change it.
  lastErrno();
  const deadline = performance.now() + timeoutMs;
  while (stopSignal() === undefined) {
    const left = Math.max(Math.ceil(deadline - performance.now()), 0);
    const count = c.poll(table, watched.length, Math.min(left, LONGEST_SLEEP_MS));
    if (count > 0) return watched.filter((_, index) => table.readInt16LE(index * size + offsets.revents) !== 0);
    if (count < 0 && lastErrno() !== abi.EINTR) throw new SystemError(lastErrno(), "wait for input");
    if (left === 0) break;
  }
  return [];
}
