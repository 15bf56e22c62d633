// The TPM's commands for an NV index that holds a policy. Both read it as the owner.

import { ESYS_TR_NONE as NONE, ESYS_TR_PASSWORD as PASSWORD } from "./abi.ts";
import type { TpmContext } from "./context.ts";
import { esys } from "./library.ts";
import { Returned } from "./marshal.ts";
import { checkAuthorised } from "./objects.ts";
import { ESYS_TR_RH_OWNER as OWNER } from "./sealing.abi.ts";

const c = esys.functions({
  Esys_NV_Read: { args: ["u64", "u32", "u32", "u32", "u32", "u32", "u16", "u16", "ptr"], returns: "u32" },
  Esys_PolicyAuthorizeNV: { args: ["u64", "u32", "u32", "u32", "u32", "u32", "u32"], returns: "u32" },
});

/** The first `size` bytes of the index, which is an ESYS_TR. */
export function readIndex(tpm: TpmContext, { index, size }: { index: number; size: number }): Buffer {
  using data = new Returned("TPM2B_MAX_NV_BUFFER");
  const code = c.Esys_NV_Read(tpm.pointer, OWNER, index, PASSWORD, NONE, NONE, size, 0, data.slot);
  checkAuthorised(code, { action: "read the policy in the TPM", holder: "owner" });
  return data.toWire().subarray(2);
}

/** If the session's policy is the one in the index, replaces it with one that names the index. */
export function policyAuthorizeNv(tpm: TpmContext, { session, index }: { session: number; index: number }): void {
  const code = c.Esys_PolicyAuthorizeNV(tpm.pointer, OWNER, index, session, PASSWORD, NONE, NONE);
  checkAuthorised(code, { action: "apply the policy in the TPM", holder: "owner" });
}
