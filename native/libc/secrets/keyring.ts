// Keys of type "user" in the kernel's keyrings(7).

import { FFIType } from "bun:ffi";
import { cString } from "../../library.ts";
import { checked, libc } from "../errno.ts";
import * as abi from "./secrets.abi.ts";
import { allocateSecret } from "./secrets.ts";

const byName = libc.functions({
  syscall: { args: ["i64", "ptr", "ptr", "ptr", "usize", "i64"], returns: FFIType.i64_fast },
});
const reading = libc.functions({ syscall: { args: ["i64", "i64", "i64", "ptr", "usize"], returns: FFIType.i64_fast } });
const setting = libc.functions({ syscall: { args: ["i64", "i64", "i64", "u64"], returns: FFIType.i64_fast } });

const LARGEST_USER_KEY = 32767;

/** The payload, as a secret, of the key that this process's keyrings lead to. */
export function readUserKey(name: string): Buffer {
  const request = () => byName.syscall(abi.SYS_request_key, cString("user"), cString(name), null, 0, 0);
  const key = checked(request, "find the kernel key", name);
  const payload = allocateSecret(LARGEST_USER_KEY);
  const read = () => reading.syscall(abi.SYS_keyctl, abi.KEYCTL_READ, key, payload, payload.length);
  return payload.subarray(0, checked(read, "read the kernel key", name));
}

/** Adds the key to the user's keyring, or replaces its payload; it expires after `seconds`, or never if that is 0. */
export function writeUserKey(name: string, payload: Uint8Array, { seconds }: { seconds: number }): void {
  const add = () =>
    byName.syscall(abi.SYS_add_key, cString("user"), cString(name), payload, payload.length, abi.KEY_SPEC_USER_KEYRING);
  const key = checked(add, "add the kernel key", name);
  checked(() => setting.syscall(abi.SYS_keyctl, abi.KEYCTL_SET_TIMEOUT, key, seconds), "set the life of the key", name);
}
