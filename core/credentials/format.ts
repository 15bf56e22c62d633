// The layout of an encrypted credential. Numbers are little-endian, and each part is padded to a multiple of 8 bytes:
//
//   kind, cipher sizes, IV | sealed key | signer | storage root key | scope | ciphertext | tag
//
// The kind says which of the four middle parts are there. All before the ciphertext is authenticated with it.
// The plaintext starts with a label: two times and the name.

import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { PCR_COUNT } from "../tpm/pcrs.ts";

export const LARGEST_CREDENTIAL = 1024 * 1024;
/** With its header, in Base64. */
export const LARGEST_ENCRYPTED = 2 * LARGEST_CREDENTIAL;
export const IV_BYTES = 12;
export const TAG_BYTES = 16;
export const NEVER = 2n ** 64n - 1n;

/** The key, block, IV and tag sizes of AES-256-GCM. */
const CIPHER_SIZES = [32, 1, IV_BYTES, TAG_BYTES];
/** The key takes in the user's number and name, and the machine ID. */
const USER_SCOPE = 7n;

/** A "pinned" credential records the TPM's storage root key; systemd 262 makes those. */
type Trait = "host" | "tpm" | "signed" | "pinned" | "user";

const KINDS = new Map<string, readonly Trait[]>([
  ["058469daf6f54324800549da0f8ea2fb", []],
  ["5a1c6a86df9d4096b1d5a65e0862f19a", ["host"]],
  ["55b9ed1d38594d43a8319d2ebb332ac6", ["host", "user"]],
  ["0c7cc07b117645919c4b0bea08bc20fe", ["tpm"]],
  ["faf7eb9341e3412ca1a436f95a29362f", ["tpm", "signed"]],
  ["93a894094874449090caf2fc93cab553", ["host", "tpm"]],
  ["ef4ac13679a9480ea7db68897f9f165d", ["host", "tpm", "user"]],
  ["af4950a849134eb1a73846304ff30c05", ["host", "tpm", "signed"]],
  ["adbc4ca3efb64201ba881b6f2e4095ea", ["host", "tpm", "signed", "user"]],
  ["d4062dfb71ad4c86804b40ef1180f1fc", ["tpm", "pinned"]],
  ["5e2d5c7603724eaf843c6fb5f64098f5", ["tpm", "signed", "pinned"]],
  ["1414258818a240cd900bce862db5c7b9", ["host", "tpm", "pinned"]],
  ["2a1f877a4275431ab3f9ed1f5d8f6601", ["host", "tpm", "pinned", "user"]],
  ["afbfeaaceb6a4a3795419d135c47f37b", ["host", "tpm", "signed", "pinned"]],
  ["16e492949f94400286758f94b7c52bc7", ["host", "tpm", "signed", "pinned", "user"]],
]);

export interface Signer {
  pcrs: number[];
  pem: Buffer;
}

export interface TpmPart {
  pcrs: number[];
  /** These two are TPM2_ALG_* numbers. */
  bank: number;
  primaryAlgorithm: number;
  blob: Buffer;
  policy: Buffer;
  signer: Signer | undefined;
  rootKey: Buffer | undefined;
}

export interface Header {
  iv: Buffer;
  usesHostKey: boolean;
  isUserScoped: boolean;
  tpm: TpmPart | undefined;
}

export interface Envelope extends Header {
  authenticated: Buffer;
  ciphertext: Buffer;
  tag: Buffer;
}

export interface Label {
  /** In microseconds since the epoch. */
  created: bigint;
  notAfter: bigint;
  /** Empty if any name will do. */
  name: string;
}

const aligned = (size: number): number => Math.ceil(size / 8) * 8;

function field(width: number, value: number | bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, width);
}

function part(...fields: Buffer[]): Buffer {
  const joined = Buffer.concat(fields);
  return Buffer.concat([joined], aligned(joined.length));
}

const pcrMask = (pcrs: readonly number[]): Buffer =>
  field(
    8,
    pcrs.reduce((mask, pcr) => mask | (1 << pcr), 0),
  );

class Fields {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  take(size: number): Buffer {
    if (size > this.bytes.length - this.at) throw new Failure("it is cut short");
    this.at += size;
    return this.bytes.subarray(this.at - size, this.at);
  }

  number(width: 2 | 4): number {
    return this.take(width).readUIntLE(0, width);
  }

  u64(): bigint {
    return this.take(8).readBigUInt64LE();
  }

  pcrs(): number[] {
    const mask = this.u64();
    if (mask >> BigInt(PCR_COUNT)) throw new Failure(`it is damaged: it names a PCR above ${PCR_COUNT - 1}`);
    return Array.from({ length: PCR_COUNT }, (_, pcr) => pcr).filter((pcr) => (mask >> BigInt(pcr)) & 1n);
  }

  /** The field that ends a part. */
  last(size: number): Buffer {
    return this.take(aligned(this.at + size) - this.at).subarray(0, size);
  }
}

export function encodeHeader({ iv, usesHostKey, isUserScoped, tpm }: Header): Buffer {
  const has = { host: usesHostKey, tpm, signed: tpm?.signer, pinned: tpm?.rootKey, user: isUserScoped };
  const wanted = Object.entries(has).flatMap(([trait, value]) => (value ? trait : []));
  const [kind] = [...KINDS].find(([, traits]) => traits.join() === wanted.join()) ?? [];
  if (kind === undefined) throw new Failure("a credential for one user needs the host key");
  const parts = [part(Buffer.from(kind, "hex"), ...CIPHER_SIZES.map((size) => field(4, size)), iv)];
  if (tpm !== undefined) {
    const { blob, policy, signer, rootKey } = tpm;
    const algorithms = [field(2, tpm.bank), field(2, tpm.primaryAlgorithm)];
    parts.push(part(pcrMask(tpm.pcrs), ...algorithms, field(4, blob.length), field(4, policy.length), blob, policy));
    if (signer) parts.push(part(pcrMask(signer.pcrs), field(4, signer.pem.length), signer.pem));
    if (rootKey) parts.push(part(field(4, rootKey.length), rootKey));
  }
  if (isUserScoped) parts.push(field(8, USER_SCOPE));
  return Buffer.concat(parts);
}

function readTpmPart(fields: Fields, traits: readonly Trait[]): TpmPart {
  const head = { pcrs: fields.pcrs(), bank: fields.number(2), primaryAlgorithm: fields.number(2) };
  const [blobSize, policySize] = [fields.number(4), fields.number(4)];
  return {
    ...head,
    blob: fields.take(blobSize),
    policy: fields.last(policySize),
    signer: traits.includes("signed") ? { pcrs: fields.pcrs(), pem: fields.last(fields.number(4)) } : undefined,
    rootKey: traits.includes("pinned") ? fields.last(fields.number(4)) : undefined,
  };
}

/** A Failure's message is only the reason; the caller names the credential. */
export function parseEnvelope(bytes: Buffer): Envelope {
  const traits = KINDS.get(bytes.toString("hex", 0, 16));
  if (traits === undefined) throw new Failure("it is not an encrypted credential, or is of a kind newer than sdbox");
  const fields = new Fields(bytes);
  fields.take(16);
  if (!CIPHER_SIZES.every((size) => fields.number(4) === size)) {
    throw new Failure("it is damaged: its sizes are not those of AES-256-GCM");
  }
  const iv = fields.last(IV_BYTES);
  const tpm = traits.includes("tpm") ? readTpmPart(fields, traits) : undefined;
  const isUserScoped = traits.includes("user");
  if (isUserScoped && fields.u64() !== USER_SCOPE) throw new Failure("it is damaged, or has a scope that sdbox lacks");
  const authenticated = bytes.subarray(0, fields.at);
  const ciphertext = fields.take(Math.max(bytes.length - fields.at - TAG_BYTES, 0));
  const tag = fields.take(TAG_BYTES);
  return { iv, usesHostKey: traits.includes("host"), isUserScoped, tpm, authenticated, ciphertext, tag };
}

/** What the key of a user's credential takes in. */
export function encodeUserScope({ uid, name, machineId }: { uid: number; name: string; machineId: string }): Buffer {
  return Buffer.concat([field(8, USER_SCOPE), field(4, uid), Buffer.from(machineId, "hex"), encodeBytes(`${name}\0`)]);
}

export function encodeLabel({ created, notAfter, name }: Label): Buffer {
  return part(field(8, created), field(8, notAfter), field(4, name.length), Buffer.from(name));
}

/** `data` shares the memory of `plaintext`. */
export function parseLabelled(plaintext: Buffer): Label & { data: Buffer } {
  const fields = new Fields(plaintext);
  const label = { created: fields.u64(), notAfter: fields.u64(), name: decodeBytes(fields.last(fields.number(4))) };
  return { ...label, data: plaintext.subarray(fields.at) };
}
