// A read-only session with a PKCS#11 token.

import { allocateSecret, secretArgument } from "../libc/secrets/secrets.ts";
import { fillStruct, holding, structArray } from "../record.ts";
import * as abi from "./abi.ts";
import { check, type Module } from "./module.ts";
import type { Token } from "./token.ts";

const MOST_OBJECTS = 64;
const LARGEST_VALUE = 64 * 1024;

/** Pairs of a CKA_* and its value; a number is a CK_ULONG. */
export type Template = Iterable<readonly [number, number | boolean | Uint8Array]>;

function attributeRecord(type: number, value: Uint8Array): Buffer {
  return fillStruct(abi.attribute, { type, pValue: value, ulValueLen: value.length });
}

function templateArguments(template: Template): [Buffer, number] {
  const records = [...template].map(([type, value]) => {
    if (typeof value === "boolean") return attributeRecord(type, Uint8Array.of(Number(value)));
    return attributeRecord(
      type,
      typeof value === "number" ? new Uint8Array(BigUint64Array.of(BigInt(value)).buffer) : value,
    );
  });
  return [structArray(records), records.length];
}

export class Session implements Disposable {
  readonly #call: Module;
  readonly #handle: bigint;
  readonly #name: string;

  constructor(readonly token: Token) {
    const handle = new BigUint64Array(1);
    this.#call = token.module;
    this.#name = `the token '${token.identity.label}'`;
    check(this.#call("C_OpenSession", token.slot, abi.CKF_SERIAL_SESSION, null, null, handle), `open ${this.#name}`);
    this.#handle = handle[0] as bigint;
  }

  [Symbol.dispose](): void {
    this.#call("C_CloseSession", this.#handle);
  }

  /** False if the PIN is wrong. Without one, the token's own key pad is used. */
  logIn(pin?: Uint8Array): boolean {
    const code = this.#call("C_Login", this.#handle, abi.CKU_USER, pin ? secretArgument(pin) : null, pin?.length ?? 0);
    if (code === abi.CKR_PIN_INCORRECT || code === abi.CKR_PIN_LEN_RANGE) return false;
    if (code !== abi.CKR_USER_ALREADY_LOGGED_IN) check(code, `log in to ${this.#name}`);
    return true;
  }

  find(template: Template): bigint[] {
    const [objects, count] = [new BigUint64Array(MOST_OBJECTS), new BigUint64Array(1)];
    const [attributes, length] = templateArguments(template);
    // A module may go on reading the template until the search ends.
    using _ = holding(attributes);
    check(this.#call("C_FindObjectsInit", this.#handle, attributes, length), `search ${this.#name}`);
    const code = this.#call("C_FindObjects", this.#handle, objects, objects.length, count);
    this.#call("C_FindObjectsFinal", this.#handle);
    check(code, `search ${this.#name}`);
    return [...objects.subarray(0, Number(count[0]))];
  }

  /** The value of a CKA_*, as a secret. */
  attribute(object: bigint, type: number): Buffer {
    const value = allocateSecret(LARGEST_VALUE);
    const record = attributeRecord(type, value);
    check(this.#call("C_GetAttributeValue", this.#handle, object, record, 1), `read an object of ${this.#name}`);
    return value.subarray(0, record.readUInt32LE(abi.attribute.offsets.ulValueLen));
  }

  /** RSA with the padding of PKCS#1 v1.5. */
  decrypt(key: bigint, encrypted: Uint8Array): Buffer {
    const action = `decrypt with ${this.#name}`;
    const plain = allocateSecret(encrypted.length);
    const size = BigUint64Array.of(BigInt(plain.length));
    check(
      this.#call("C_DecryptInit", this.#handle, fillStruct(abi.mechanism, { mechanism: abi.CKM_RSA_PKCS }), key),
      action,
    );
    check(this.#call("C_Decrypt", this.#handle, encrypted, encrypted.length, plain, size), action);
    return plain.subarray(0, Number(size[0]));
  }

  /** The ECDH secret of the token's key and a public point. */
  agree(key: bigint, point: Uint8Array): Buffer {
    const peer = fillStruct(abi.ecdhParameters, {
      kdf: abi.CKD_NULL,
      pPublicData: point,
      ulPublicDataLen: point.length,
    });
    const method = fillStruct(abi.mechanism, {
      mechanism: abi.CKM_ECDH1_DERIVE,
      pParameter: peer,
      ulParameterLen: peer.length,
    });
    const template = templateArguments([
      [abi.CKA_CLASS, abi.CKO_SECRET_KEY],
      [abi.CKA_KEY_TYPE, abi.CKK_GENERIC_SECRET],
      [abi.CKA_TOKEN, false],
      [abi.CKA_SENSITIVE, false],
      [abi.CKA_EXTRACTABLE, true],
    ]);
    const derived = new BigUint64Array(1);
    check(
      this.#call("C_DeriveKey", this.#handle, method, key, ...template, derived),
      `derive a key with ${this.#name}`,
    );
    try {
      return this.attribute(derived[0] as bigint, abi.CKA_VALUE);
    } finally {
      this.#call("C_DestroyObject", this.#handle, derived[0] as bigint);
    }
  }
}
