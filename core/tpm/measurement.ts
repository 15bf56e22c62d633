// Extends a PCR and records it in systemd's userspace event log: an RFC 7464 sequence of CEL-JSON objects.

import { Failure } from "../../native/failure.ts";
import {
  CLOCK_MONOTONIC,
  EEXIST,
  LOCK_EX,
  O_APPEND,
  O_CREAT,
  O_NOFOLLOW,
  O_NONBLOCK,
  O_WRONLY,
} from "../../native/libc/abi.ts";
import { type Descriptor, fstat, ignoring, lock, makeDirectory, open, sync, writeAll } from "../../native/libc/mod.ts";
import { changeMode } from "../../native/libc/permissions.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import type { TpmContext } from "../../native/tss2/context.ts";
import { absolutePath, parentPath, splitPath } from "../fs/path.ts";
import { bootId } from "../system/identity.ts";
import { userLogPath } from "./support.ts";
import { type Digest, extendPcr } from "./tpm.ts";

/** The sticky bit tells readers that a measurement was begun and may be missing. Such a log is not continued. */
const INCOMPLETE = 0o1000;

export interface Measurement {
  pcr: number;
  digests: readonly Digest[];
  /** What a Varlink client sends has none. */
  eventType?: "phase" | "filesystem" | "machine-id" | "volume-key" | undefined;
  description: string;
}

function openLog(): Descriptor {
  const path = absolutePath(userLogPath());
  let directory = "";
  for (const name of splitPath(parentPath(path))) {
    directory += `/${name}`;
    ignoring([EEXIST], () => makeDirectory(directory, { mode: 0o755 }));
  }
  using cleanUp = new DisposableStack();
  const log = cleanUp.use(open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK, { mode: 0o600 }));
  if (fstat(log).type !== "file") throw new Failure(`Cannot write to ${path}: it is not a regular file`);
  lock(log, LOCK_EX);
  cleanUp.move();
  return log;
}

function formatRecord({ pcr, digests, eventType, description }: Measurement): string {
  const record = {
    pcr,
    digests: digests.map(({ bank, digest }) => ({ hashAlg: bank, digest: digest.toString("hex") })),
    content_type: "systemd",
    content: { string: description, bootId: bootId(), timestamp: clockMicroseconds(CLOCK_MONOTONIC), eventType },
  };
  return `\x1e${JSON.stringify(record)}\n`;
}

/** The PCR guards secrets and the log only explains it, so a log that cannot be written stops nothing: it is returned. */
export function measure(tpm: TpmContext, measurement: Measurement): { logFailure: Failure | undefined } {
  let logFailure: Failure | undefined;
  function attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      logFailure ??= error;
      return undefined;
    }
  }
  using log = attempt(openLog);
  const mode = log === undefined ? 0 : fstat(log).mode;
  if (mode & INCOMPLETE) logFailure = new Failure(`Cannot add to ${log?.path}: an earlier measurement was cut short`);
  else if (log !== undefined) attempt(() => changeMode(log, mode | INCOMPLETE));
  extendPcr(tpm, measurement);
  if (log !== undefined && !(mode & INCOMPLETE)) {
    attempt(() => {
      writeAll(log, formatRecord(measurement));
      sync(log);
      changeMode(log, mode);
    });
  }
  return { logFailure };
}
