// From a PIN to the TPM's authorisation value, and from the unsealed secret to the slot's key.

import { Failure } from "../../../native/failure.ts";
import { takeSecret } from "../../../native/libc/secrets/secrets.ts";
import { threadedArgon2id } from "../../../native/libcrypto/argon2.ts";
import { readString } from "../../fs/read.ts";
import { base64Secret } from "../../password/secret-text.ts";
import { formatBytes } from "../../text/size.ts";
import { hash } from "../../tpm/banks.ts";

const PBKDF2_ITERATIONS = 10_000;
const KEY_BYTES = 32;
const HKDF_LABEL = "systemd-tpm2-argon2id-lock";
/** Memory times iterations: a quarter of an hour or so, where enrolment aims at two seconds. */
const MOST_ARGON2_WORK = 2 ** 40;

export interface Argon2Cost {
  bytes: number;
  iterations: number;
  lanes: number;
}

/** Tokens from before systemd 253 have no salt, and those from 262 on may have a cost. */
export type PinScheme = { salt?: Buffer | undefined; cost?: undefined } | { salt: Buffer; cost: Argon2Cost };

export interface PinKeys {
  auth: Buffer;
  slotKey(unsealed: Buffer): Buffer;
}

const crypto = () => process.getBuiltinModule("node:crypto");

/** The TPM's authorisation value for a PIN. */
export function pinAuth(pin: Buffer, salt: Buffer | undefined): Buffer {
  const stretch = (key: Buffer) => crypto().pbkdf2Sync(pin, key, PBKDF2_ITERATIONS, KEY_BYTES, "sha256");
  const auth = takeSecret(hash("sha256", salt === undefined ? pin : base64Secret(takeSecret(stretch(salt)))));
  // A TPM drops the zeros at the end, and some versions of libtss2 do not.
  return auth.subarray(0, auth.findLastIndex((byte) => byte !== 0) + 1);
}

/** Refuses what would end in the kernel killing the process, or in no answer at all. */
export function checkAffordable({ bytes, iterations }: Argon2Cost): void {
  if (bytes * iterations > MOST_ARGON2_WORK)
    throw new Failure(`its PIN takes more Argon2id work than the limit, ${formatBytes(MOST_ARGON2_WORK)} in all`);
  const memory = readString("/proc/meminfo");
  const field = (name: string): number => 1024 * Number(new RegExp(`^${name}: *(\\d+)`, "m").exec(memory)?.[1]);
  const available = field("MemAvailable") + field("SwapFree");
  if (bytes > available)
    throw new Failure(`its PIN takes ${formatBytes(bytes)} of memory to check, and ${formatBytes(available)} is free`);
}

/** With Argon2id, one half of the result goes to the TPM. The other does not, so the TPM alone cannot give the key. */
export function keysOfPin(pin: Buffer, { salt, cost }: PinScheme): PinKeys {
  if (cost === undefined) return { auth: pinAuth(pin, salt), slotKey: (unsealed) => unsealed };
  const { bytes, iterations: passes, lanes: parallelism } = cost;
  const sizes = { memory: Math.floor(bytes / 1024), passes, parallelism, tagLength: 2 * KEY_BYTES };
  const input = { message: pin, nonce: salt, ...sizes };
  const halves = threadedArgon2id(input) ?? takeSecret(crypto().argon2Sync("argon2id", input));
  return {
    auth: pinAuth(base64Secret(halves.subarray(KEY_BYTES)), undefined),
    slotKey: (unsealed) =>
      takeSecret(
        new Uint8Array(crypto().hkdfSync("sha256", halves.subarray(0, KEY_BYTES), unsealed, HKDF_LABEL, KEY_BYTES)),
      ),
  };
}
