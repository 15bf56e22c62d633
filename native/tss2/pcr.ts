// The TPM's commands for PCRs. Structures come and go in the wire format.

import * as abi from "./abi.ts";
import type { TpmContext } from "./context.ts";
import { checkResponse, esys } from "./library.ts";
import { Returned, toStruct } from "./marshal.ts";

const c = esys.functions({
  Esys_GetCapability: { args: ["u64", "u32", "u32", "u32", "u32", "u32", "u32", "ptr", "ptr"], returns: "u32" },
  Esys_PCR_Read: { args: ["u64", "u32", "u32", "u32", "ptr", "ptr", "ptr", "ptr"], returns: "u32" },
  Esys_PCR_Extend: { args: ["u64", "u32", "u32", "u32", "u32", "ptr"], returns: "u32" },
});

const NONE = abi.ESYS_TR_NONE;

/** The TPML_PCR_SELECTION of every PCR that the TPM keeps. */
export function pcrAllocation(tpm: TpmContext): Buffer {
  using data = new Returned("TPMS_CAPABILITY_DATA");
  const code = c.Esys_GetCapability(tpm.pointer, NONE, NONE, NONE, abi.TPM2_CAP_PCRS, 0, 1, null, data.slot);
  checkResponse(code, "list the TPM's PCR banks");
  return data.toWire().subarray(4);
}

/** The TPML_DIGEST for a TPML_PCR_SELECTION. A TPM returns at most eight values, and leaves out those it lacks. */
export function pcrRead(tpm: TpmContext, selection: Uint8Array): Buffer {
  using values = new Returned("TPML_DIGEST");
  const wanted = toStruct(abi.TPML_PCR_SELECTION, selection);
  checkResponse(c.Esys_PCR_Read(tpm.pointer, NONE, NONE, NONE, wanted, null, null, values.slot), "read a PCR");
  return values.toWire();
}

/** `digests` is a TPML_DIGEST_VALUES. */
export function pcrExtend(tpm: TpmContext, { pcr, digests }: { pcr: number; digests: Uint8Array }): void {
  const values = toStruct(abi.TPML_DIGEST_VALUES, digests);
  const code = c.Esys_PCR_Extend(tpm.pointer, abi.ESYS_TR_PCR0 + pcr, abi.ESYS_TR_PASSWORD, NONE, NONE, values);
  checkResponse(code, `extend PCR ${pcr}`);
}
