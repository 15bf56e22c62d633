import { formatTimeSpan, SECOND } from "../../core/time/span.ts";
import { DaemonNotRunning, sendRequests } from "../../core/udev/control.ts";
import { awaitIdleQueue } from "../../core/udev/queue.ts";
import { Failure } from "../../native/failure.ts";
import { EACCES, ECONNRESET, EPERM, EPIPE, F_OK } from "../../native/libc/abi.ts";
import { canAccess, hasErrno } from "../../native/libc/mod.ts";
import { type OptionTable, parseOptions, unsupported } from "../shared/options/mod.ts";
import { skipsInChroot, timeoutOption, versionOption } from "./common.ts";

interface Settings {
  timeout: number;
  file?: string;
}

/** Even a poll gives udevd this long to take in the events that the kernel has already sent. */
const SHORTEST_PING = 5 * SECOND;

export const table: OptionTable<Settings> = {
  name: "udevadm settle",
  summary: "Wait until udevd has no more events to process.",
  usage: ["[OPTION...]"],
  groups: [
    {
      title: "Options",
      options: [
        timeoutOption("Fail after this long, 120s by default; 0 only checks"),
        {
          long: "exit-if-exists",
          short: "E",
          value: "FILE",
          help: "Stop waiting once FILE exists",
          apply: (s, file) => (s.file = file),
        },
        unsupported("seq-start", "N"),
        unsupported("seq-end", "N"),
        unsupported("quiet"),
        versionOption,
      ],
    },
  ],
};

export async function run(args: string[]): Promise<number> {
  const settings: Settings = { timeout: 120 * SECOND };
  parseOptions(table, args, settings);
  const { timeout, file } = settings;
  if (skipsInChroot("settle") || (file !== undefined && canAccess(file, F_OK))) return 0;
  try {
    await sendRequests([{ kind: "ping" }], Math.max(timeout, SHORTEST_PING));
  } catch (error) {
    if (error instanceof DaemonNotRunning) return 0;
    // Anyone may watch the queue, and a daemon that is just ending has none.
    if (!hasErrno(error, EACCES, EPERM, EPIPE, ECONNRESET)) throw error;
  }
  if (awaitIdleQueue(timeout, file)) return 0;
  if (timeout === 0) return 1;
  throw new Failure(`Cannot settle: udevd still has events to process after ${formatTimeSpan(timeout)}`);
}
