// The libraries of tpm2-tss and their response codes, for the other files of native/tss2.

import type { Pointer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { nativeLibrary, readCString } from "../library.ts";

export const FEATURE = "using a TPM";

export const esys = nativeLibrary("libtss2-esys.so.0", FEATURE);
export const mu = nativeLibrary("libtss2-mu.so.0", FEATURE);
export const tctildr = nativeLibrary("libtss2-tctildr.so.0", FEATURE);
const rc = nativeLibrary("libtss2-rc.so.0", FEATURE);

const c = rc.functions({ Tss2_RC_Decode: { args: ["u32"], returns: "ptr" } });

export function hasTpmLibraries(): boolean {
  return [esys, mu, rc, tctildr].every((library) => library.isAvailable());
}

/** Reads "Cannot ACTION: TEXT OF THE CODE (0xCODE)". */
export class TpmError extends Failure {
  constructor(
    readonly code: number,
    action: string,
  ) {
    super(`Cannot ${action}: ${readCString(c.Tss2_RC_Decode(code) as Pointer)} (0x${code.toString(16)})`);
  }
}

export function checkResponse(code: number, action: string): void {
  if (code !== 0) throw new TpmError(code, action);
}
