// Reads the fields of a "systemd-tpm2" token, as systemd 248 to 262 write them.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import { BANKS } from "../../tpm/banks.ts";
import type { SealedKey } from "../../tpm/sealing/sealed-key.ts";
import { decodeBlob, decodeParent, PRIMARY_ALGORITHMS } from "../../tpm/structures.ts";
import type { HeaderToken } from "./header.ts";
import { base64Bytes, hexBytes, pcrNumber, validated } from "./schema.ts";
import type { PinScheme } from "./tpm2-pin.ts";

/** RFC 9106 has these limits. */
const ARGON2 = { shortestSalt: 8, mostLanes: 2 ** 24 - 1, leastBytesInLane: 8 * 1024, mostBytes: 2 ** 42 - 1 };

const pcrList = v.pipe(
  v.array(pcrNumber),
  v.transform((pcrs) => [...new Set(pcrs)].sort((a, b) => a - b)),
);

const cost = (most: number) => v.nullish(v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(most)));

const tokenSchema = v.object({
  "tpm2-blob": v.lazy((blob) => (Array.isArray(blob) ? v.array(base64Bytes) : base64Bytes)),
  "tpm2-pcrs": pcrList,
  "tpm2-pcr-bank": v.nullish(v.picklist(BANKS)),
  "tpm2-primary-alg": v.nullish(v.picklist(PRIMARY_ALGORITHMS)),
  // The sealed object has the same digest, and there the TPM vouches for it.
  "tpm2-policy-hash": v.optional(v.unknown()),
  "tpm2-pin": v.nullish(v.boolean(), false),
  tpm2_salt: v.nullish(base64Bytes),
  tpm2_argon2id_memcost: cost(ARGON2.mostBytes),
  tpm2_argon2id_iterations: cost(2 ** 32 - 1),
  tpm2_argon2id_lanes: cost(ARGON2.mostLanes),
  tpm2_srk: v.nullish(base64Bytes),
  tpm2_pubkey: v.nullish(base64Bytes),
  tpm2_pubkey_pcrs: v.nullish(pcrList, []),
  tpm2_pubkey_ref: v.nullish(v.string()),
  tpm2_pcrlock: v.nullish(v.boolean(), false),
  tpm2_pcrlock_nv: v.nullish(base64Bytes),
  // Only a message depends on it, so a damaged one is as good as none.
  sdbox_pcr_values: v.fallback(v.optional(v.record(v.pipe(v.string(), v.digits()), hexBytes)), undefined),
});

export interface Tpm2Token {
  /** The secret is that of each, in turn. There are two if it has both a signed and a pcrlock policy. */
  shards: [SealedKey, ...SealedKey[]];
  pin: PinScheme | undefined;
}

/** Where the policies are that a token refers to; the usual places by default. */
export interface PolicyFiles {
  signature?: string | undefined;
  pcrlock?: string | undefined;
}

/** Says which members are of a later systemd, whose meaning may be anything; undefined if none is. */
export function describeUnknownMembers(fields: HeaderToken["fields"]): string | undefined {
  const names = Object.keys(fields).filter((name) => /^tpm2/.test(name) && !Object.hasOwn(tokenSchema.entries, name));
  if (names.length === 0) return undefined;
  return `the member${names.length > 1 ? "s" : ""} ${names.join(", ").slice(0, 200)}, which sdbox does not know`;
}

function pinScheme(token: v.InferOutput<typeof tokenSchema>): PinScheme {
  const { tpm2_argon2id_memcost: bytes, tpm2_argon2id_iterations: iterations, tpm2_argon2id_lanes: lanes } = token;
  const salt = token.tpm2_salt ?? undefined;
  if (!bytes && !iterations && !lanes) return { salt };
  if (!bytes || !iterations || !lanes || salt === undefined)
    throw new Failure("Cannot read the token: Argon2id needs tpm2_salt and all three tpm2_argon2id_ fields");
  if (salt.length < ARGON2.shortestSalt || bytes < lanes * ARGON2.leastBytesInLane)
    throw new Failure("Cannot read the token: its salt or its tpm2_argon2id_memcost is too small for Argon2id");
  return { salt, cost: { bytes, iterations, lanes } };
}

export async function readTpm2Token(fields: HeaderToken["fields"], files: PolicyFiles = {}): Promise<Tpm2Token> {
  const token = validated(tokenSchema, fields);
  const { tpm2_srk: root, tpm2_pubkey: pem, tpm2_pubkey_pcrs: pcrs, sdbox_pcr_values: recorded } = token;
  const algorithm = token["tpm2-primary-alg"];
  const reference = token.tpm2_pubkey_ref || undefined;
  const source = pem &&
    pcrs.length > 0 && { pem, pcrs, reference, signaturePath: files.signature, source: "the token" };
  const [first, second, ...surplus] = [token["tpm2-blob"]].flat().map(decodeBlob);
  const isSplit = Boolean(source) && token.tpm2_pcrlock;
  if (first === undefined || surplus.length > 0 || isSplit !== (second !== undefined))
    throw new Failure(
      `Cannot read the token: field tpm2-blob: expected ${isSplit ? "two sealed keys" : "one sealed key"}`,
    );

  const common = {
    parent: root ? decodeParent(root) : algorithm ? [algorithm] : PRIMARY_ALGORITHMS,
    bank: token["tpm2-pcr-bank"] ?? undefined,
    pcrs: token["tpm2-pcrs"],
    recorded: recorded && new Map(Object.entries(recorded).map(([pcr, value]) => [Number(pcr), value])),
    signed: source ? (await import("./tpm2-signed.ts")).signedPolicy(source) : undefined,
    hasPin: token["tpm2-pin"],
  };
  const wanted = { path: files.pcrlock, index: token.tpm2_pcrlock_nv ?? undefined };
  const locks = token.tpm2_pcrlock ? await (await import("./tpm2-pcrlock.ts")).findPcrLocks(wanted) : undefined;
  return {
    shards:
      second === undefined
        ? [{ ...common, wrapped: first, locks }]
        : [
            { ...common, wrapped: first },
            { ...common, wrapped: second, locks, signed: undefined },
          ],
    pin: common.hasPin ? pinScheme(token) : undefined,
  };
}
