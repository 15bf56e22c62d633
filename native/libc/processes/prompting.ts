// The state of the process and of its terminal while it waits for a password.

import { SIGHUP, SIGINT, SIGTERM } from "../abi.ts";
import type { Descriptor } from "../descriptor.ts";
import { checked, libc } from "../errno.ts";
import * as abi from "../secrets/secrets.abi.ts";
import { sigaction } from "./wait.abi.ts";
import { catchStopSignals, stopSignal, waitForInput } from "./wait.ts";

const c = libc.functions({
  tcgetattr: { args: ["i32", "ptr"], returns: "i32" },
  tcsetattr: { args: ["i32", "i32", "ptr"], returns: "i32" },
  sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" },
});

const SIG_IGN = 1n;

/** Unwinds the stack for a signal; the tool then dies of it. */
export class Interrupted extends Error {
  constructor(readonly signal: number) {
    super(`Interrupted by signal ${signal}`);
  }
}

/** Until disposed, the signals that end a process make `awaitInput` throw instead, so that clean-up runs. */
export function deferStopSignals(): Disposable {
  const saved = [SIGHUP, SIGINT, abi.SIGQUIT, SIGTERM]
    .map((signal) => {
      const action = Buffer.alloc(sigaction.size);
      c.sigaction(signal, null, action);
      return { signal, action };
    })
    .filter(({ action }) => action.readBigUInt64LE(sigaction.offsets.sa_handler) !== SIG_IGN);
  catchStopSignals(saved.map(({ signal }) => signal));
  return {
    [Symbol.dispose]() {
      catchStopSignals([]);
      for (const { signal, action } of saved) c.sigaction(signal, action, null);
    },
  };
}

/** Whether `file` became readable in time. */
export function awaitInput(file: Descriptor, timeoutMs: number): boolean {
  const isReady = waitForInput([file], { timeoutMs }).length > 0;
  const signal = stopSignal();
  if (signal !== undefined) throw new Interrupted(signal);
  return isReady;
}

/** Until disposed, the terminal hands over each byte at once and shows none. Ctrl-Z is off: it would leave it so. */
export function hideInput(terminal: Descriptor): Disposable {
  const { size, offsets } = abi.termios;
  const before = Buffer.alloc(size);
  checked(() => c.tcgetattr(terminal.fd, before), "read the settings of", terminal.path);
  const hidden = Buffer.from(before);
  hidden.writeUInt32LE((before.readUInt32LE(offsets.c_lflag) & ~(abi.ICANON | abi.ECHO)) >>> 0, offsets.c_lflag);
  hidden[offsets.c_cc + abi.VMIN] = 1;
  hidden[offsets.c_cc + abi.VTIME] = 0;
  hidden[offsets.c_cc + abi.VSUSP] = 0;
  checked(() => c.tcsetattr(terminal.fd, abi.TCSANOW, hidden), "turn off the echo of", terminal.path);
  return { [Symbol.dispose]: () => void c.tcsetattr(terminal.fd, abi.TCSANOW, before) };
}
