import { keepOldContentsFromLingering } from "../../../core/fs/medium.ts";
import { joinPath } from "../../../core/fs/path.ts";
import { resolvePath } from "../../../core/fs/resolve.ts";
import { writeFileAtomically } from "../../../core/fs/write.ts";
import { SEED_BYTES } from "../../../core/journal/seal/generator.ts";
import { formatVerificationKey, sealingKeyFile } from "../../../core/journal/seal/keys.ts";
import { PERSISTENT_DIRECTORY } from "../../../core/journal/sources/directories.ts";
import { bootId, machineId } from "../../../core/system/identity.ts";
import { NULL_ID128 } from "../../../core/text/id128.ts";
import { formatTimeSpan, MINUTE } from "../../../core/time/span.ts";
import { Failure } from "../../../native/failure.ts";
import { CLOCK_REALTIME, ENOENT, F_OK, RENAME_NOREPLACE } from "../../../native/libc/abi.ts";
import {
  canAccess,
  type Descriptor,
  ignoring,
  randomBytes,
  STDERR,
  STDOUT,
  writeAll,
} from "../../../native/libc/mod.ts";
import { isTerminal } from "../../../native/libc/terminal.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import { log } from "../../shared/output/log.ts";
import type { Settings } from "../settings.ts";

const DEFAULT_INTERVAL = 15 * MINUTE;
const KEY_NAME = "fss";

export function setUpKeys({ root, namespace, force, quiet, sealInterval = DEFAULT_INTERVAL }: Settings): number {
  const machine = machineId({ root });
  if (machine === undefined)
    throw new Failure(`Cannot make sealing keys: ${joinPath(root ?? "", "/etc/machine-id")} holds no machine ID`);
  if (namespace !== undefined)
    throw new Failure("Cannot make sealing keys for a namespace: journald has one key for the machine");
  using persistent = ignoring([ENOENT], () => resolvePath(PERSISTENT_DIRECTORY, { root }));
  if (persistent === undefined)
    throw new Failure(
      `Cannot make sealing keys: sealing needs a persistent journal, and ${PERSISTENT_DIRECTORY} does not exist`,
    );
  using directory = resolvePath(`${PERSISTENT_DIRECTORY}/${machine}`, { root, createDirectories: 0o755 });
  const path = joinPath(directory.file.path, KEY_NAME);
  if (!force && canAccess(KEY_NAME, F_OK, { at: directory.file }))
    throw new Failure(`Cannot make sealing keys: ${path} exists; --force replaces it`);

  const interval = BigInt(sealInterval);
  const key = {
    seed: randomBytes(SEED_BYTES),
    interval,
    start: (BigInt(clockMicroseconds(CLOCK_REALTIME)) / interval) * interval,
  };
  const sealing = sealingKeyFile(key, { machineId: machine, bootId: bootId() ?? NULL_ID128 });
  const verification = formatVerificationKey(key);
  const fill = (file: Descriptor): void => {
    // journald overwrites the key at each epoch.
    keepOldContentsFromLingering(file);
    writeAll(file, sealing);
    // Before the key takes effect: seals whose verification key nobody received are worthless.
    writeAll(STDOUT, verification);
    writeAll(STDOUT, "\n");
  };
  try {
    writeFileAtomically(KEY_NAME, fill, { at: directory.file, mode: 0o600, renameFlags: force ? 0 : RENAME_NOREPLACE });
  } finally {
    for (const secret of [key.seed, sealing, verification]) secret.fill(0);
  }
  if (!quiet && isTerminal(STDERR)) {
    log.info(
      `That is the verification key. Keep it away from this machine; ${path} seals a new epoch every ${formatTimeSpan(sealInterval)}.`,
    );
  }
  return 0;
}
