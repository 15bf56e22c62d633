import { struct } from "../abi.ts";

export const headers = ["tss2/tss2_esys.h"];

export const ESYS_TR_PCR0 = 0;
export const ESYS_TR_PASSWORD = 0xff;
export const ESYS_TR_NONE = 0xfff;

export const TPM2_ALG_SHA1 = 0x0004;
export const TPM2_ALG_SHA256 = 0x000b;
export const TPM2_ALG_SHA384 = 0x000c;
export const TPM2_ALG_SHA512 = 0x000d;
export const TPM2_CAP_PCRS = 5;
export const TPM2_CC_PolicyPCR = 0x17f;
export const TPM2_RC_INITIALIZE = 0x100;
export const TPM2_SU_CLEAR = 0;

// libtss2-mu fills and reads these, so only their sizes matter here.
export const TPML_DIGEST_VALUES = struct("TPML_DIGEST_VALUES", 1060, {});
export const TPML_PCR_SELECTION = struct("TPML_PCR_SELECTION", 132, {});
