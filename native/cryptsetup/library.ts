// libcryptsetup's functions, and its errors with the reason that it logs.

import { JSCallback, type Pointer } from "bun:ffi";
import { libc, SystemError } from "../libc/errno.ts";
import { cString, nativeLibrary, readCString } from "../library.ts";
import { CRYPT_LOG_ERROR } from "./abi.ts";

const library = nativeLibrary("libcryptsetup.so.12", "encrypted volumes");

export const c = library.functions({
  crypt_set_log_callback: { args: ["ptr", "ptr", "ptr"], returns: "void" },
  crypt_init_data_device: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  crypt_init_by_name_and_header: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  crypt_free: { args: ["ptr"], returns: "void" },
  crypt_load: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  crypt_format: { args: ["ptr", "ptr", "ptr", "ptr", "ptr", "ptr", "usize", "ptr"], returns: "i32" },
  crypt_get_type: { args: ["ptr"], returns: "ptr" },
  crypt_get_uuid: { args: ["ptr"], returns: "ptr" },
  crypt_get_cipher: { args: ["ptr"], returns: "ptr" },
  crypt_get_cipher_mode: { args: ["ptr"], returns: "ptr" },
  crypt_get_device_name: { args: ["ptr"], returns: "ptr" },
  crypt_get_sector_size: { args: ["ptr"], returns: "i32" },
  crypt_get_volume_key_size: { args: ["ptr"], returns: "i32" },
  crypt_volume_key_get: { args: ["ptr", "i32", "ptr", "ptr", "ptr", "usize"], returns: "i32" },
  crypt_activate_by_passphrase: { args: ["ptr", "ptr", "i32", "ptr", "usize", "u32"], returns: "i32" },
  crypt_activate_by_volume_key: { args: ["ptr", "ptr", "ptr", "usize", "u32"], returns: "i32" },
  crypt_activate_by_signed_key: { args: ["ptr", "ptr", "ptr", "usize", "ptr", "usize", "u32"], returns: "i32" },
  crypt_activate_by_token: { args: ["ptr", "ptr", "i32", "ptr", "u32"], returns: "i32" },
  crypt_activate_by_token_pin: { args: ["ptr", "ptr", "ptr", "i32", "ptr", "usize", "ptr", "u32"], returns: "i32" },
  crypt_set_keyring_to_link: { args: ["ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  crypt_deactivate_by_name: { args: ["ptr", "ptr", "u32"], returns: "i32" },
  crypt_status: { args: ["ptr", "ptr"], returns: "i32" },
  crypt_get_active_device: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  crypt_keyslot_max: { args: ["ptr"], returns: "i32" },
  crypt_keyslot_status: { args: ["ptr", "i32"], returns: "i32" },
  crypt_keyslot_add_by_volume_key: { args: ["ptr", "i32", "ptr", "usize", "ptr", "usize"], returns: "i32" },
  crypt_keyslot_destroy: { args: ["ptr", "i32"], returns: "i32" },
  crypt_set_pbkdf_type: { args: ["ptr", "ptr"], returns: "i32" },
  crypt_token_json_get: { args: ["ptr", "i32", "ptr"], returns: "i32" },
  crypt_token_json_set: { args: ["ptr", "i32", "ptr"], returns: "i32" },
  crypt_token_external_disable: { args: [], returns: "void" },
});

const environment = libc.functions({ setenv: { args: ["ptr", "ptr", "i32"], returns: "i32" } });

let logger: JSCallback | undefined;
let firstComplaint: string | undefined;

function collect(level: number, message: Pointer): void {
  if (level === CRYPT_LOG_ERROR) firstComplaint ??= readCString(message).trim();
}

/** Makes a call with the library's messages held back; it would print them itself, some on stdout. */
export function quietly<T>(call: () => T): T {
  if (logger === undefined) {
    logger = new JSCallback(collect, { args: ["i32", "ptr", "ptr"], returns: "void" });
    c.crypt_set_log_callback(null, logger.ptr, null);
  }
  firstComplaint = undefined;
  return call();
}

/** Makes a call that returns a negative errno on failure. */
export function checked(call: () => number, action: string, path?: string): number {
  const result = quietly(call);
  if (result >= 0) return result;
  const error = new SystemError(-result, action, path);
  if (firstComplaint !== undefined) error.message += ` (${firstComplaint.replace(/\.$/, "")})`;
  throw error;
}

export const optionalCString = (text: string | undefined): Buffer | null => (text === undefined ? null : cString(text));

/** Has libdevmapper make and remove the nodes in /dev/mapper itself, and not wait for udev. Call it first of all. */
export function bypassUdev(): void {
  environment.setenv(cString("DM_DISABLE_UDEV"), cString("1"), 1);
}

/** Plug-ins for tokens, and with them PINs, came in libcryptsetup 2.4. */
export const hasTokenPlugins = (): boolean => library.address("crypt_activate_by_token_pin") !== null;

/** Keeps the library from loading plug-ins for tokens; those for systemd's would bring in systemd's libraries. */
export function disableTokenPlugins(): void {
  if (hasTokenPlugins()) c.crypt_token_external_disable();
}
