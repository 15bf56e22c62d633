// The PKCS#11 modules that are registered with p11-kit, and calls into them.

import { CFunction, type Pointer, read } from "bun:ffi";
import { Failure } from "../failure.ts";
import { nativeLibrary, readCString } from "../library.ts";
import { CKR_OK, functionList } from "./abi.ts";

export const p11 = nativeLibrary("libp11-kit.so.0", "PKCS#11 tokens").functions({
  p11_kit_be_quiet: { args: [], returns: "void" },
  p11_kit_modules_load_and_initialize: { args: ["i32"], returns: "ptr" },
  p11_kit_modules_finalize_and_release: { args: ["ptr"], returns: "void" },
  p11_kit_strerror: { args: ["u64"], returns: "ptr" },
  p11_kit_uri_new: { args: [], returns: "ptr" },
  p11_kit_uri_free: { args: ["ptr"], returns: "void" },
  p11_kit_uri_parse: { args: ["ptr", "i32", "ptr"], returns: "i32" },
  p11_kit_uri_any_unrecognized: { args: ["ptr"], returns: "i32" },
  p11_kit_uri_match_module_info: { args: ["ptr", "ptr"], returns: "i32" },
  p11_kit_uri_match_slot_info: { args: ["ptr", "ptr"], returns: "i32" },
  p11_kit_uri_match_token_info: { args: ["ptr", "ptr"], returns: "i32" },
  p11_kit_uri_get_attribute: { args: ["ptr", "u64"], returns: "ptr" },
});

const SIGNATURES = {
  C_GetInfo: ["ptr"],
  C_GetSlotList: ["u8", "ptr", "ptr"],
  C_GetSlotInfo: ["u64", "ptr"],
  C_GetTokenInfo: ["u64", "ptr"],
  C_OpenSession: ["u64", "u64", "ptr", "ptr", "ptr"],
  C_CloseSession: ["u64"],
  C_Login: ["u64", "u64", "ptr", "u64"],
  C_DestroyObject: ["u64", "u64"],
  C_GetAttributeValue: ["u64", "u64", "ptr", "u64"],
  C_FindObjectsInit: ["u64", "ptr", "u64"],
  C_FindObjects: ["u64", "ptr", "u64", "ptr"],
  C_FindObjectsFinal: ["u64"],
  C_DecryptInit: ["u64", "ptr", "u64"],
  C_Decrypt: ["u64", "ptr", "u64", "ptr", "ptr"],
  C_DeriveKey: ["u64", "ptr", "u64", "ptr", "u64", "ptr"],
} as const;

type Argument = number | bigint | Uint8Array | BigUint64Array | null;

/** Calls a function of one module, and returns its CKR_* code. */
export type Module = (name: keyof typeof SIGNATURES, ...args: Argument[]) => number;

function moduleAt(functions: Pointer): Module {
  const bound = new Map<string, CallableFunction>();
  return (name, ...args) => {
    const ptr = read.ptr(functions, functionList.offsets[name]) as Pointer;
    const call = bound.getOrInsertComputed(name, () => CFunction({ ptr, args: SIGNATURES[name], returns: "u64" }));
    return Number(call(...args));
  };
}

export function loadModules(): { modules: Module[] } & Disposable {
  p11.p11_kit_be_quiet();
  const list = p11.p11_kit_modules_load_and_initialize(0) as Pointer | null;
  if (list === null) throw new Failure("Cannot load the PKCS#11 modules; 'p11-kit list-modules' may say why");
  const modules: Module[] = [];
  for (let at = 0; read.ptr(list, at) !== 0; at += 8) modules.push(moduleAt(read.ptr(list, at) as Pointer));
  return { modules, [Symbol.dispose]: () => p11.p11_kit_modules_finalize_and_release(list) };
}

export function check(code: number, action: string): void {
  if (code !== CKR_OK) throw new Failure(`Cannot ${action}: ${readCString(p11.p11_kit_strerror(code) as Pointer)}`);
}
