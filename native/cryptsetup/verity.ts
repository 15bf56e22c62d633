// dm-verity. The CryptDevice is opened with the data as its device, and the hash tree as its header.

import { cString } from "../library.ts";
import { CRYPT_ACTIVATE_READONLY } from "./abi.ts";
import type { CryptDevice } from "./device.ts";
import { c, checked } from "./library.ts";

export function loadVerity(device: CryptDevice): void {
  checked(() => c.crypt_load(device.handle, cString("VERITY"), null), "read the hash tree in", device.path);
}

/** The kernel checks the signature, if there is one, against its keyring. */
export function activateVerity(
  device: CryptDevice,
  { name, hash, signature }: { name: string; hash: Buffer; signature: Buffer | undefined },
): void {
  const mapping = cString(name);
  checked(
    () =>
      c.crypt_activate_by_signed_key(
        device.handle,
        mapping,
        hash,
        hash.length,
        signature ?? null,
        signature?.length ?? 0,
        CRYPT_ACTIVATE_READONLY,
      ),
    "set up dm-verity with",
    device.path,
  );
}
