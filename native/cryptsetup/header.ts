// The key slots and tokens of a loaded LUKS header. Each change is one update of both copies of the header.

import { secretArgument } from "../libc/secrets/secrets.ts";
import { cString, readCString } from "../library.ts";
import { fillStruct } from "../record.ts";
import * as abi from "./abi.ts";
import type { CryptDevice } from "./device.ts";
import { c, checked, quietly } from "./library.ts";

const MOST_TOKENS = 32;
/** The least that libcryptsetup accepts. */
const FEWEST_ITERATIONS = 1000;

/** The slots that hold the volume key; unbound ones do not count. */
export function activeSlots(device: CryptDevice): number[] {
  const count = c.crypt_keyslot_max(cString(device.type ?? ""));
  return Array.from({ length: count }, (_, slot) => slot).filter((slot) =>
    [abi.CRYPT_SLOT_ACTIVE, abi.CRYPT_SLOT_ACTIVE_LAST].includes(c.crypt_keyslot_status(device.handle, slot)),
  );
}

export interface NewSlot {
  volumeKey: Uint8Array;
  passphrase: Uint8Array;
  /** A passphrase that is a random key gains nothing from a slow derivation. */
  isRandom: boolean;
}

export function addSlot(device: CryptDevice, { volumeKey, passphrase, isRandom }: NewSlot): number {
  const { handle, path } = device;
  if (isRandom) {
    const members = { type: cString("pbkdf2"), hash: cString("sha512"), iterations: FEWEST_ITERATIONS };
    const derivation = fillStruct(abi.pbkdfType, { ...members, flags: abi.CRYPT_PBKDF_NO_BENCHMARK });
    checked(() => c.crypt_set_pbkdf_type(handle, derivation), "choose the key derivation for", path);
  }
  const [key, size] = [secretArgument(passphrase), passphrase.length];
  const add = () =>
    c.crypt_keyslot_add_by_volume_key(handle, abi.CRYPT_ANY_SLOT, volumeKey, volumeKey.length, key, size);
  return checked(add, "add a key slot to", path);
}

export function destroySlot(device: CryptDevice, slot: number): void {
  checked(() => c.crypt_keyslot_destroy(device.handle, slot), `wipe slot ${slot} of`, device.path);
}

/** The JSON text of each token, by number. */
export function tokenTexts(device: CryptDevice): Map<number, string> {
  const texts = new Map<number, string>();
  const json = new BigUint64Array(1);
  for (let token = 0; token < MOST_TOKENS && device.type === "LUKS2"; token++) {
    if (quietly(() => c.crypt_token_json_get(device.handle, token, json)) < 0) continue;
    texts.set(token, readCString(json[0] as bigint));
  }
  return texts;
}

export function addToken(device: CryptDevice, json: string): number {
  return checked(
    () => c.crypt_token_json_set(device.handle, abi.CRYPT_ANY_TOKEN, cString(json)),
    "add a token to",
    device.path,
  );
}

export function removeToken(device: CryptDevice, token: number): void {
  checked(() => c.crypt_token_json_set(device.handle, token, null), `remove token ${token} of`, device.path);
}
