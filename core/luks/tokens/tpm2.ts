// "systemd-tpm2" tokens.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import { takeSecret } from "../../../native/libc/secrets.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { isEfiBoot } from "../../efi/variables.ts";
import { base64Secret } from "../../password/secret-text.ts";
import { BANKS, hash } from "../../tpm/banks.ts";
import { PCR_COUNT } from "../../tpm/pcrs.ts";
import { decodeBlob, decodeParent, PRIMARY_ALGORITHMS } from "../../tpm/structures.ts";
import { firmwareHasTpm } from "../../tpm/support.ts";
import { NoTpm, openTpm } from "../../tpm/tpm.ts";
import { type SealedKey, Unsealer } from "../../tpm/unseal.ts";
import { DeviceAbsent, pinCredentials, type TokenContext, type TokenDriver, withoutPin } from "./driver.ts";
import type { HeaderToken } from "./header.ts";
import { base64Bytes, hexBytes, validated } from "./schema.ts";

export const DEFAULT_PCRS = [7];
const PIN_ITERATIONS = 10_000;

const pcrList = v.pipe(
  v.array(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(PCR_COUNT - 1))),
  v.transform((pcrs) => [...new Set(pcrs)].sort((a, b) => a - b)),
);

const tokenSchema = v.object({
  "tpm2-blob": base64Bytes,
  "tpm2-pcrs": pcrList,
  "tpm2-pcr-bank": v.nullish(v.picklist(BANKS)),
  "tpm2-primary-alg": v.nullish(v.picklist(PRIMARY_ALGORITHMS)),
  "tpm2-pin": v.nullish(v.boolean(), false),
  tpm2_salt: v.nullish(base64Bytes),
  tpm2_srk: v.nullish(base64Bytes),
  tpm2_pubkey: v.nullish(base64Bytes),
  tpm2_pubkey_pcrs: v.nullish(pcrList, []),
  // Only a message depends on it, so a damaged one is as good as none.
  sdbox_pcr_values: v.fallback(v.optional(v.record(v.pipe(v.string(), v.digits()), hexBytes)), undefined),
});

/** The TPM's authorisation value for a PIN. Tokens from before systemd 253 have no salt. */
export function pinAuth(pin: Buffer, salt: Buffer | undefined): Buffer {
  const stretch = (key: Buffer) =>
    process.getBuiltinModule("node:crypto").pbkdf2Sync(pin, key, PIN_ITERATIONS, 32, "sha256");
  const auth = takeSecret(hash("sha256", salt === undefined ? pin : base64Secret(takeSecret(stretch(salt)))));
  // A TPM drops the zeros at the end, and some versions of libtss2 do not.
  return auth.subarray(0, auth.findLastIndex((byte) => byte !== 0) + 1);
}

export async function readSealedKey(
  fields: HeaderToken["fields"],
  signaturePath: string | undefined,
): Promise<{ key: SealedKey; salt: Buffer | undefined }> {
  if (fields.tpm2_pcrlock === true) throw new Failure("it needs a pcrlock policy, which sdbox does not support");
  const token = validated(tokenSchema, fields);
  const { tpm2_srk: root, tpm2_pubkey: pem, tpm2_pubkey_pcrs: pcrs, sdbox_pcr_values: recorded } = token;
  const algorithm = token["tpm2-primary-alg"];
  const source = pem && pcrs.length > 0 ? { pem, pcrs, signaturePath, source: "the token" } : undefined;
  const key = {
    wrapped: decodeBlob(token["tpm2-blob"]),
    parent: root ? decodeParent(root) : algorithm ? [algorithm] : PRIMARY_ALGORITHMS,
    bank: token["tpm2-pcr-bank"] ?? undefined,
    pcrs: token["tpm2-pcrs"],
    recorded: recorded && new Map(Object.entries(recorded).map(([pcr, value]) => [Number(pcr), value])),
    signed: source && (await import("./tpm2-signed.ts")).signedPolicy(source),
    hasPin: token["tpm2-pin"],
  };
  return { key, salt: token.tpm2_salt ?? undefined };
}

function connect(device: string | undefined): TpmContext {
  try {
    return openTpm(device);
  } catch (error) {
    // A driver may still be loading, unless the firmware says that there is nothing to drive.
    throw error instanceof NoTpm && (!isEfiBoot() || firmwareHasTpm()) ? new DeviceAbsent(error.message) : error;
  }
}

function unsealWithPin({ key, salt }: { key: SealedKey; salt?: Buffer | undefined }, context: TokenContext): Buffer {
  using tpm = connect(context.options.tpm2.device);
  using unsealer = new Unsealer(tpm, key);
  const request = {
    subject: "TPM2 PIN",
    variable: "PIN",
    credentials: pinCredentials("tpm2", context),
    caches: ["tpm2-pin", "luks2-pin"],
    mayGuess: () => unsealer.attemptsLeft > 1,
  } as const;
  const secret = key.hasPin
    ? context.passwords.find(request, (pin) => unsealer.unseal(pinAuth(pin, salt)))
    : unsealer.unseal();
  if (secret === undefined) throw withoutPin(context);
  return secret;
}

export const driver: TokenDriver = {
  fromToken: async (fields, context) =>
    unsealWithPin(await readSealedKey(fields, context.options.tpm2.signature), context),

  fromKeyFile(contents, context) {
    const { pcrs = DEFAULT_PCRS, pin: hasPin = false } = context.options.tpm2;
    const unrecorded = { bank: undefined, recorded: undefined, signed: undefined };
    return unsealWithPin(
      { key: { wrapped: decodeBlob(contents), parent: PRIMARY_ALGORITHMS, pcrs, hasPin, ...unrecorded } },
      context,
    );
  },
};
