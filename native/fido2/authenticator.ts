// FIDO2 security keys and their hmac-secret extension.

import { type Pointer, read, toArrayBuffer } from "bun:ffi";
import { encodeBytes } from "../bytes.ts";
import { Failure } from "../failure.ts";
import { joinSecrets, secretArgument } from "../libc/secrets/secrets.ts";
import { copyFromC, cString, readCString } from "../library.ts";
import * as abi from "./abi.ts";
import { c, check, owned } from "./library.ts";

const MOST_DEVICES = 64;
/** No signature is ever checked, so there is no challenge. */
const NO_CLIENT_DATA = new Uint8Array(32);

export function listAuthenticators(): { path: string; manufacturer: string; product: string }[] {
  c.fido_init(0);
  using list = owned(c.fido_dev_info_new(MOST_DEVICES), (slot) => c.fido_dev_info_free(slot, MOST_DEVICES));
  const count = new BigUint64Array(1);
  // It fails where there is no hidraw support at all.
  if (c.fido_dev_info_manifest(list.pointer, MOST_DEVICES, count) !== abi.FIDO_OK) return [];
  return Array.from({ length: Number(count[0]) }, (_, index) => {
    const entry = c.fido_dev_info_ptr(list.pointer, index);
    return {
      path: readCString(c.fido_dev_info_path(entry) as Pointer),
      manufacturer: readCString(c.fido_dev_info_manufacturer_string(entry) as Pointer),
      product: readCString(c.fido_dev_info_product_string(entry) as Pointer),
    };
  });
}

export interface AssertionRequest {
  relyingParty: string;
  credential: Uint8Array;
  /** Without it, only the credential is checked. */
  salt?: Uint8Array;
  pin?: Uint8Array | undefined;
  /** Undefined leaves each to the device. */
  presence?: boolean | undefined;
  verification?: boolean | undefined;
}

export interface CredentialRequest {
  relyingParty: { id: string; name: string };
  user: { id: string; displayName: string };
  /** COSE_*. */
  algorithm: number;
  /** Has the device deny that it knows the credential until it has verified its user. */
  isProtected: boolean;
  pin?: Uint8Array | undefined;
}

const option = (value: boolean | undefined): number =>
  value === undefined ? abi.FIDO_OPT_OMIT : value ? abi.FIDO_OPT_TRUE : abi.FIDO_OPT_FALSE;

/** The copy is followed by a NUL. */
const pinArgument = (pin: Uint8Array | undefined): Uint8Array | null => (pin ? secretArgument(joinSecrets(pin)) : null);

const stringsAt = (array: Pointer | bigint | null, length: number): string[] =>
  Array.from({ length }, (_, index) => readCString(read.ptr(array as Pointer, index * 8) as Pointer));

export class Authenticator implements Disposable {
  readonly #resources: DisposableStack;
  readonly #device: Pointer;
  readonly extensions: readonly string[];
  /** Such as "clientPin", "up" and "uv"; false means supported but not set up. */
  readonly options: ReadonlyMap<string, boolean>;

  constructor(readonly path: string) {
    c.fido_init(0);
    using resources = new DisposableStack();
    const device = resources.use(owned(c.fido_dev_new(), c.fido_dev_free)).pointer;
    check(c.fido_dev_open(device, cString(path)), `open the security key ${path}`);
    resources.defer(() => void c.fido_dev_close(device));
    if (!c.fido_dev_is_fido2(device))
      throw new Failure(`Cannot use the security key ${path}: it has U2F but not FIDO2`);

    using info = owned(c.fido_cbor_info_new(), c.fido_cbor_info_free);
    const { pointer } = info;
    check(c.fido_dev_get_cbor_info(device, pointer), `examine the security key ${path}`);
    this.extensions = stringsAt(c.fido_cbor_info_extensions_ptr(pointer), c.fido_cbor_info_extensions_len(pointer));
    const names = stringsAt(c.fido_cbor_info_options_name_ptr(pointer), c.fido_cbor_info_options_len(pointer));
    const values = c.fido_cbor_info_options_value_ptr(pointer) as Pointer;
    this.options = new Map(names.map((name, index) => [name, read.u8(values, index) !== 0]));
    this.#device = device;
    this.#resources = resources.move();
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }

  /** How many wrong PINs are left before it is blocked; 0 if it does not say. */
  pinRetries(): number {
    const count = new Int32Array(1);
    c.fido_dev_get_retry_count(this.#device, count);
    return count[0] as number;
  }

  /** Returns the ID of a new credential, which is not stored on the device. */
  makeCredential({ relyingParty, user, algorithm, isProtected, pin }: CredentialRequest): Buffer {
    const action = `make a credential on ${this.path}`;
    using credential = owned(c.fido_cred_new(), c.fido_cred_free);
    const { pointer } = credential;
    const userId = encodeBytes(user.id);
    check(c.fido_cred_set_type(pointer, algorithm), action);
    check(
      c.fido_cred_set_extensions(pointer, abi.FIDO_EXT_HMAC_SECRET | (isProtected ? abi.FIDO_EXT_CRED_PROTECT : 0)),
      action,
    );
    if (isProtected) check(c.fido_cred_set_prot(pointer, abi.FIDO_CRED_PROT_UV_REQUIRED), action);
    check(c.fido_cred_set_rp(pointer, cString(relyingParty.id), cString(relyingParty.name)), action);
    check(
      c.fido_cred_set_user(pointer, userId, userId.length, cString(user.id), cString(user.displayName), null),
      action,
    );
    check(c.fido_cred_set_clientdata_hash(pointer, NO_CLIENT_DATA, NO_CLIENT_DATA.length), action);
    check(c.fido_dev_make_cred(this.#device, pointer, pinArgument(pin)), action);
    return copyFromC(c.fido_cred_id_ptr(pointer) as Pointer, c.fido_cred_id_len(pointer));
  }

  /** Returns the HMAC of the salt, as a secret; empty if there is no salt. */
  assert({ relyingParty, credential, salt, pin, presence, verification }: AssertionRequest): Buffer {
    const action = `get the secret from ${this.path}`;
    using assertion = owned(c.fido_assert_new(), c.fido_assert_free);
    const { pointer } = assertion;
    if (salt !== undefined) {
      check(c.fido_assert_set_extensions(pointer, abi.FIDO_EXT_HMAC_SECRET), action);
      check(c.fido_assert_set_hmac_salt(pointer, salt, salt.length), action);
    }
    check(c.fido_assert_set_rp(pointer, cString(relyingParty)), action);
    check(c.fido_assert_set_clientdata_hash(pointer, NO_CLIENT_DATA, NO_CLIENT_DATA.length), action);
    check(c.fido_assert_allow_cred(pointer, credential, credential.length), action);
    check(c.fido_assert_set_up(pointer, option(presence)), action);
    check(c.fido_assert_set_uv(pointer, option(verification)), action);
    check(c.fido_dev_get_assert(this.#device, pointer, pinArgument(pin)), action);
    if (salt === undefined) return Buffer.alloc(0);
    const secret = c.fido_assert_hmac_secret_ptr(pointer, 0);
    if (secret === null) throw new Failure(`Cannot ${action}: its answer holds none`);
    return joinSecrets(new Uint8Array(toArrayBuffer(secret, 0, c.fido_assert_hmac_secret_len(pointer, 0))));
  }
}
