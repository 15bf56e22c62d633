// Public areas and stored objects in the wire format of "TPM 2.0 Library, Part 2: Structures".

import { Failure } from "../../native/failure.ts";
import { TPM2_ALG_SHA256 } from "../../native/tss2/abi.ts";
import type { WrappedObject } from "../../native/tss2/objects.ts";
import * as abi from "../../native/tss2/sealing.abi.ts";
import { type Bank, bankOfAlgorithm, hash } from "./banks.ts";

export const u16 = (value: number): Buffer => Buffer.of(value >> 8, value & 0xff);
export const u32 = (value: number): Buffer => Buffer.concat([u16(value >>> 16), u16(value & 0xffff)]);

/** A TPM2B: the parts after their length. */
export function sized(...parts: readonly Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([u16(body.length), body]);
}

export class WireReader {
  #at = 0;

  /** `subject` completes "Cannot read ...". */
  constructor(
    private readonly bytes: Buffer,
    private readonly subject: string,
  ) {}

  get isAtEnd(): boolean {
    return this.#at === this.bytes.length;
  }

  fail(reason: string): never {
    throw new Failure(`Cannot read ${this.subject}: ${reason}`);
  }

  #take(length: number): Buffer {
    if (this.#at + length > this.bytes.length) this.fail("it is cut short, or is something else");
    this.#at += length;
    return this.bytes.subarray(this.#at - length, this.#at);
  }

  u16(): number {
    return this.#take(2).readUInt16BE();
  }

  u32(): number {
    return this.#take(4).readUInt32BE();
  }

  /** The body of a TPM2B. */
  sized(): Buffer {
    return this.#take(this.u16());
  }
}

/** Reads what every TPM2B_PUBLIC starts with; `rest` is at its parameters. */
export function readPublicHead(publicArea: Buffer, subject: string) {
  const rest = new WireReader(new WireReader(publicArea, subject).sized(), subject);
  const type = rest.u16();
  const nameBank: Bank = bankOfAlgorithm(rest.u16()) ?? rest.fail("its name algorithm is unknown");
  return { type, nameBank, attributes: rest.u32(), policy: rest.sized(), rest };
}

/** The body of its TPM2B_NAME. */
export function objectName(publicArea: Buffer): Buffer {
  const { nameBank } = readPublicHead(publicArea, "the key");
  return Buffer.concat([publicArea.subarray(4, 6), hash(nameBank, publicArea.subarray(2))]);
}

function publicArea(
  type: number,
  { attributes, policy }: { attributes: number; policy?: Buffer },
  rest: readonly Uint8Array[],
): Buffer {
  return sized(u16(type), u16(TPM2_ALG_SHA256), u32(attributes), policy ? sized(policy) : sized(), ...rest);
}

export const PRIMARY_ALGORITHMS = ["ecc", "rsa"] as const;
export type PrimaryAlgorithm = (typeof PRIMARY_ALGORITHMS)[number];

const NULL = u16(abi.TPM2_ALG_NULL);
export const STAYS_IN_TPM = abi.TPMA_OBJECT_FIXEDTPM | abi.TPMA_OBJECT_FIXEDPARENT;

/** The TCG's storage root key, or the key that systemd before 254 derived anew for each use, which lacks noDA. */
export function primaryTemplate(algorithm: PrimaryAlgorithm, { isRootKey }: { isRootKey: boolean }): Buffer {
  const storage = abi.TPMA_OBJECT_RESTRICTED | abi.TPMA_OBJECT_DECRYPT | abi.TPMA_OBJECT_SENSITIVEDATAORIGIN;
  const attributes = STAYS_IN_TPM | storage | abi.TPMA_OBJECT_USERWITHAUTH | (isRootKey ? abi.TPMA_OBJECT_NODA : 0);
  const cipher = [u16(abi.TPM2_ALG_AES), u16(128), u16(abi.TPM2_ALG_CFB), NULL];
  return algorithm === "ecc"
    ? publicArea(abi.TPM2_ALG_ECC, { attributes }, [...cipher, u16(abi.TPM2_ECC_NIST_P256), NULL, sized(), sized()])
    : publicArea(abi.TPM2_ALG_RSA, { attributes }, [...cipher, u16(2048), u32(0), sized()]);
}

export function sealedPublicArea({ unique, ...head }: { attributes: number; policy: Buffer; unique?: Buffer }): Buffer {
  return publicArea(abi.TPM2_ALG_KEYEDHASH, head, [NULL, unique ? sized(unique) : sized()]);
}

/** The attributes are part of the key's name, and so of every policy that systemd has bound to it. */
export function signerPublicArea({ modulus, exponent }: { modulus: Buffer; exponent: number }): Buffer {
  const attributes = abi.TPMA_OBJECT_DECRYPT | abi.TPMA_OBJECT_SIGN_ENCRYPT | abi.TPMA_OBJECT_USERWITHAUTH;
  return publicArea(abi.TPM2_ALG_RSA, { attributes }, [
    NULL,
    NULL,
    u16(modulus.length * 8),
    u32(exponent),
    sized(modulus),
  ]);
}

export function encodeBlob({ privateArea, publicArea, seed }: WrappedObject): Buffer {
  return Buffer.concat([privateArea, publicArea, seed ?? Buffer.alloc(0)]);
}

export function decodeBlob(blob: Buffer): WrappedObject {
  const reader = new WireReader(blob, "the sealed key");
  const [privateArea, publicArea] = [sized(reader.sized()), sized(reader.sized())];
  return { privateArea, publicArea, seed: reader.isAtEnd ? undefined : sized(reader.sized()) };
}

/** The key under which a secret is sealed. */
export interface ParentKey {
  handle: number;
  publicArea: Buffer;
}

/** Marks a key in the format of Esys_TR_Serialize. */
const KEY_RESOURCE = 1;

export function encodeParent({ handle, publicArea }: ParentKey): Buffer {
  return Buffer.concat([u32(handle), sized(objectName(publicArea)), u32(KEY_RESOURCE), publicArea]);
}

export function decodeParent(serialised: Buffer): ParentKey {
  const reader = new WireReader(serialised, "the stored root key");
  const handle = reader.u32();
  reader.sized();
  if (reader.u32() !== KEY_RESOURCE) reader.fail("it is not a key");
  return { handle, publicArea: sized(reader.sized()) };
}
