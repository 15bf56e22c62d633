import type { Pointer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { nativeLibrary, readCString } from "../library.ts";
import * as abi from "./abi.ts";

const create = { args: [], returns: "ptr" } as const;
const free = { args: ["ptr"], returns: "void" } as const;
const getPointer = { args: ["ptr"], returns: "ptr" } as const;
const getLength = { args: ["ptr"], returns: "u32" } as const;
const setNumber = { args: ["ptr", "i32"], returns: "i32" } as const;
const setBytes = { args: ["ptr", "ptr", "usize"], returns: "i32" } as const;
const withPointer = { args: ["ptr", "ptr"], returns: "i32" } as const;
const withPointers = { args: ["ptr", "ptr", "ptr"], returns: "i32" } as const;

export const c = nativeLibrary("libfido2.so.1", "FIDO2 security keys").functions({
  fido_init: { args: ["i32"], returns: "void" },
  fido_strerr: { args: ["i32"], returns: "ptr" },
  fido_dev_info_new: { args: ["usize"], returns: "ptr" },
  fido_dev_info_free: { args: ["ptr", "usize"], returns: "void" },
  fido_dev_info_manifest: { args: ["ptr", "usize", "ptr"], returns: "i32" },
  fido_dev_info_ptr: { args: ["ptr", "usize"], returns: "ptr" },
  fido_dev_info_path: getPointer,
  fido_dev_info_manufacturer_string: getPointer,
  fido_dev_info_product_string: getPointer,
  fido_dev_new: create,
  fido_dev_free: free,
  fido_dev_open: withPointer,
  fido_dev_close: { args: ["ptr"], returns: "i32" },
  fido_dev_is_fido2: { args: ["ptr"], returns: "bool" },
  fido_dev_get_cbor_info: withPointer,
  fido_dev_get_retry_count: withPointer,
  fido_dev_make_cred: withPointers,
  fido_dev_get_assert: withPointers,
  fido_cbor_info_new: create,
  fido_cbor_info_free: free,
  fido_cbor_info_extensions_ptr: getPointer,
  fido_cbor_info_extensions_len: getLength,
  fido_cbor_info_options_name_ptr: getPointer,
  fido_cbor_info_options_value_ptr: getPointer,
  fido_cbor_info_options_len: getLength,
  fido_cred_new: create,
  fido_cred_free: free,
  fido_cred_set_type: setNumber,
  fido_cred_set_extensions: setNumber,
  fido_cred_set_prot: setNumber,
  fido_cred_set_rp: withPointers,
  fido_cred_set_user: { args: ["ptr", "ptr", "usize", "ptr", "ptr", "ptr"], returns: "i32" },
  fido_cred_set_clientdata_hash: setBytes,
  fido_cred_id_ptr: getPointer,
  fido_cred_id_len: getLength,
  fido_assert_new: create,
  fido_assert_free: free,
  fido_assert_set_extensions: setNumber,
  fido_assert_set_up: setNumber,
  fido_assert_set_uv: setNumber,
  fido_assert_set_rp: withPointer,
  fido_assert_set_clientdata_hash: setBytes,
  fido_assert_set_hmac_salt: setBytes,
  fido_assert_allow_cred: setBytes,
  fido_assert_hmac_secret_ptr: { args: ["ptr", "usize"], returns: "ptr" },
  fido_assert_hmac_secret_len: { args: ["ptr", "usize"], returns: "u32" },
});

const REASONS: Readonly<Record<number, string>> = {
  [abi.FIDO_ERR_NO_CREDENTIALS]: "it is not the security key that was enrolled",
  [abi.FIDO_ERR_USER_ACTION_TIMEOUT]: "it was not touched in time",
  [abi.FIDO_ERR_ACTION_TIMEOUT]: "it was not touched in time",
  [abi.FIDO_ERR_PIN_BLOCKED]: "its PIN is blocked",
  [abi.FIDO_ERR_PIN_AUTH_BLOCKED]: "too many wrong PINs; unplug it and plug it in again",
};

export class FidoError extends Failure {
  constructor(
    readonly code: number,
    action: string,
  ) {
    super(`Cannot ${action}: ${REASONS[code] ?? readCString(c.fido_strerr(code) as Pointer)}`);
  }
}

export function check(code: number, action: string): void {
  if (code !== abi.FIDO_OK) throw new FidoError(code, action);
}

/** An object of libfido2, whose `free` functions take the address of the pointer. */
export function owned(
  pointer: Pointer | bigint | null,
  release: (slot: BigUint64Array) => void,
): { pointer: Pointer } & Disposable {
  if (pointer === null) throw new Failure("Cannot use libfido2: out of memory");
  return { pointer: pointer as Pointer, [Symbol.dispose]: () => release(BigUint64Array.of(BigInt(pointer))) };
}
