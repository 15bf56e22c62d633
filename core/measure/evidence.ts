// What a boot left behind in one bank: the value of PCR 11, and the logs that should explain it.

import { Failure, orFailure } from "../../native/failure.ts";
import { ENOENT, LOCK_SH, O_RDONLY } from "../../native/libc/abi.ts";
import { ignoring, lock, open } from "../../native/libc/mod.ts";
import { readFile, readToEnd } from "../fs/read.ts";
import { type Bank, replay } from "../tpm/banks.ts";
import type { LoggedEvent } from "../tpm/event.ts";
import { parseFirmwareLog } from "../tpm/firmware-log.ts";
import { PCR_KERNEL_BOOT } from "../tpm/pcrs.ts";
import { firmwareLogPath, userLogPath } from "../tpm/support.ts";
import { isUserLog, parseUserLog } from "../tpm/user-log.ts";
import type { PcrReader } from "./current.ts";

const PREFERRED_BANKS: readonly Bank[] = ["sha256", "sha384", "sha512", "sha1"];

export interface Extension {
  digest: Buffer;
  description: string;
}

export interface Evidence {
  bank: Bank;
  value: Buffer;
  /** The extensions of PCR 11 in each log, or why that log could not be read. */
  firmware: Extension[] | Failure;
  user: Extension[] | Failure;
}

export function replayExtensions(bank: Bank, extensions: readonly Extension[]): Buffer {
  const digests = extensions.map(({ digest }) => digest);
  return replay(bank, digests);
}

function extensionsIn(events: readonly LoggedEvent[], bank: Bank): Extension[] {
  return events.flatMap(({ pcr, digests, description }) => {
    const digest = pcr === PCR_KERNEL_BOOT ? digests.get(bank) : undefined;
    return digest === undefined ? [] : { digest, description };
  });
}

/** From the running system. Without `bank`, the best one that the TPM has. */
export function liveEvidence(readPcr: PcrReader, wanted: Bank | undefined): Evidence {
  // Held while the PCR is read, so that nobody measures in between.
  using held = new DisposableStack();
  const userEvents = orFailure(() => {
    const log = held.use(ignoring([ENOENT], () => open(userLogPath(), O_RDONLY)));
    if (log === undefined) return [];
    lock(log, LOCK_SH);
    return parseUserLog(readToEnd(log), log.path);
  });
  for (const bank of wanted === undefined ? PREFERRED_BANKS : [wanted]) {
    const value = readPcr(bank);
    if (value === undefined) continue;
    const path = firmwareLogPath();
    const firmware = orFailure(() => extensionsIn(parseFirmwareLog(readFile(path), path), bank));
    return { bank, value, firmware, user: userEvents instanceof Failure ? userEvents : extensionsIn(userEvents, bank) };
  }
  throw new Failure(`Cannot read PCR ${PCR_KERNEL_BOOT}: the TPM shows no ${wanted ?? "SHA"} bank`);
}

/** From a saved firmware log and, if there is one, the userspace log of the same boot, in either order. */
export function savedEvidence(paths: readonly string[], wanted: Bank | undefined): Evidence {
  const logs = paths.map((path) => {
    const bytes = readFile(path);
    const isUser = isUserLog(bytes) || (bytes.length === 0 && paths.length > 1);
    return { path, isUser, events: (isUser ? parseUserLog : parseFirmwareLog)(bytes, path) };
  });
  const [firmwareLog, ...surplus] = logs.filter(({ isUser }) => !isUser);
  if (firmwareLog === undefined || surplus.length > 0 || logs.length > 2) {
    throw new Failure(`Cannot replay ${paths.join(", ")}: expected one firmware log and at most one userspace log`);
  }
  const isLogged = (bank: Bank): boolean => firmwareLog.events.some(({ digests }) => digests.has(bank));
  const bank = (wanted === undefined ? PREFERRED_BANKS : [wanted]).find(isLogged);
  if (bank === undefined) throw new Failure(`Cannot replay ${firmwareLog.path}: it has no ${wanted ?? "SHA"} digests`);
  const firmware = extensionsIn(firmwareLog.events, bank);
  const user = extensionsIn(logs.find(({ isUser }) => isUser)?.events ?? [], bank);
  return { bank, value: replayExtensions(bank, [...firmware, ...user]), firmware, user };
}
