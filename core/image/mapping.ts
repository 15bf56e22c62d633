// dm-crypt and dm-verity on an image's partitions. Each mapping is set to go as soon as nothing has it open.

import { CRYPT_ACTIVATE_ALLOW_DISCARDS, CRYPT_ACTIVATE_READONLY } from "../../native/cryptsetup/abi.ts";
import { CryptDevice } from "../../native/cryptsetup/device.ts";
import { removeMapping } from "../../native/cryptsetup/mapping.ts";
import { activateVerity, loadVerity } from "../../native/cryptsetup/verity.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, randomBytes, SystemError, stat } from "../../native/libc/mod.ts";
import { deferStopSignals, Interrupted } from "../../native/libc/processes/prompting.ts";
import { stopSignal } from "../../native/libc/processes/wait.ts";
import { mapperPath, prepareMapper } from "../luks/mapper.ts";
import { openBlockDevice } from "./loop.ts";
import { isSignedByTrustedKey, TRUSTED_CERTIFICATES } from "./signature.ts";

/** Tries passphrases with `attempt` until one gives a result. `subject` completes "the passphrase for". */
export type Unlock = (
  subject: string,
  attempt: (passphrase: Buffer) => Descriptor | undefined,
) => Descriptor | undefined;

/** Undefined if `activate` returns false. No signal but SIGKILL can come between the making and the marking. */
function mapWhileOpen(device: CryptDevice, activate: (name: string) => boolean): Descriptor | undefined {
  const name = `sdbox-image-${randomBytes(8).toString("hex")}`;
  using _ = deferStopSignals();
  let mapped: Descriptor | undefined;
  if (activate(name)) {
    try {
      mapped = openBlockDevice(`dm-${stat(mapperPath(name)).node.minor}`, O_RDONLY);
    } finally {
      removeMapping(device, name, { deferred: true });
    }
  }
  const signal = stopSignal();
  if (signal !== undefined) throw new Interrupted(signal);
  return mapped;
}

export function openEncrypted(
  partition: Descriptor,
  options: { subject: string; unlock: Unlock; isReadOnly: boolean; allowsDiscards: boolean },
): Descriptor {
  const flags =
    (options.isReadOnly ? CRYPT_ACTIVATE_READONLY : 0) | (options.allowsDiscards ? CRYPT_ACTIVATE_ALLOW_DISCARDS : 0);
  prepareMapper();
  using device = CryptDevice.open(partition.path);
  device.load();
  const mapped = options.unlock(options.subject, (passphrase) =>
    mapWhileOpen(device, (name) => device.activateByPassphrase(passphrase, { name, flags }) !== undefined),
  );
  if (mapped === undefined) throw new Failure("no passphrase opened it");
  return mapped;
}

/** A signature must satisfy the kernel's keyring, or else a certificate in verity.d. */
export function openVerified(
  data: Descriptor,
  { tree, hash, signature }: { tree: string; hash: Buffer; signature: Buffer | undefined },
): Descriptor {
  prepareMapper();
  using device = CryptDevice.open(data.path, tree);
  loadVerity(device);
  return mapWhileOpen(device, (name) => {
    try {
      activateVerity(device, { name, hash, signature });
    } catch (error) {
      if (signature === undefined || !(error instanceof SystemError)) throw error;
      if (!isSignedByTrustedKey(hash, signature)) {
        const hint = "SYSTEMD_DISSECT_VERITY_SIGNATURE=0 checks the blocks alone";
        throw new Failure(
          `neither the kernel nor a certificate in ${TRUSTED_CERTIFICATES[0]} vouches for its signature (${hint})`,
        );
      }
      activateVerity(device, { name, hash, signature: undefined });
    }
    return true;
  }) as Descriptor;
}
