import { struct } from "../abi.ts";

export const headers = ["tss2/tss2_esys.h"];

export const ESYS_TR_RH_OWNER = 0x101;
export const TPM2_RH_OWNER = 0x40000001;

export const TPM2_ALG_RSA = 0x01;
export const TPM2_ALG_AES = 0x06;
export const TPM2_ALG_KEYEDHASH = 0x08;
export const TPM2_ALG_NULL = 0x10;
export const TPM2_ALG_RSASSA = 0x14;
export const TPM2_ALG_ECC = 0x23;
export const TPM2_ALG_CFB = 0x43;
export const TPM2_ECC_NIST_P256 = 3;
export const TPM2_ECC_NIST_P384 = 4;
export const TPM2_ECC_NIST_P521 = 5;

export const TPMA_OBJECT_FIXEDTPM = 0x2;
export const TPMA_OBJECT_FIXEDPARENT = 0x10;
export const TPMA_OBJECT_SENSITIVEDATAORIGIN = 0x20;
export const TPMA_OBJECT_USERWITHAUTH = 0x40;
export const TPMA_OBJECT_NODA = 0x400;
export const TPMA_OBJECT_RESTRICTED = 0x10000;
export const TPMA_OBJECT_DECRYPT = 0x20000;
export const TPMA_OBJECT_SIGN_ENCRYPT = 0x40000;

export const TPM2_SE_HMAC = 0;
export const TPM2_SE_POLICY = 1;
export const TPMA_SESSION_CONTINUESESSION = 0x1;
export const TPMA_SESSION_DECRYPT = 0x20;
export const TPMA_SESSION_ENCRYPT = 0x40;

export const TPM2_CC_PolicyAuthorize = 0x16a;
export const TPM2_CC_PolicyAuthValue = 0x16b;
export const TPM2_CC_PolicyOR = 0x171;
export const TPM2_CC_PolicyAuthorizeNV = 0x192;

export const TPM2_CAP_TPM_PROPERTIES = 6;
export const TPM2_PT_LOCKOUT_COUNTER = 0x20e;
export const TPM2_PT_MAX_AUTH_FAIL = 0x20f;
export const TPM2_PT_LOCKOUT_INTERVAL = 0x210;

export const TPM2_RC_FMT1 = 0x80;
export const TPM2_RC_VALUE = 0x84;
export const TPM2_RC_HIERARCHY = 0x85;
export const TPM2_RC_HANDLE = 0x8b;
export const TPM2_RC_AUTH_FAIL = 0x8e;
export const TPM2_RC_SIGNATURE = 0x9b;
export const TPM2_RC_POLICY_FAIL = 0x9d;
export const TPM2_RC_INTEGRITY = 0x9f;
export const TPM2_RC_BAD_AUTH = 0xa2;
export const TPM2_RC_PCR_CHANGED = 0x128;
export const TPM2_RC_LOCKOUT = 0x921;

export const TPM2B_DIGEST = struct("TPM2B_DIGEST", 66, {});
export const TPM2B_ENCRYPTED_SECRET = struct("TPM2B_ENCRYPTED_SECRET", 514, {});
export const TPM2B_NAME = struct("TPM2B_NAME", 70, {});
export const TPM2B_PRIVATE = struct("TPM2B_PRIVATE", 1552, {});
export const TPM2B_PUBLIC = struct("TPM2B_PUBLIC", 616, {});
export const TPML_DIGEST = struct("TPML_DIGEST", 532, {});
export const TPMT_SIGNATURE = struct("TPMT_SIGNATURE", 518, {});
export const TPMT_TK_VERIFIED = struct("TPMT_TK_VERIFIED", 76, {});

// These hold secrets, and so are filled and read in place.
export const TPM2B_AUTH = struct("TPM2B_AUTH", 66, { size: 0, buffer: 2 });
export const TPM2B_SENSITIVE_DATA = struct("TPM2B_SENSITIVE_DATA", 258, { size: 0, buffer: 2 });
export const TPM2B_SENSITIVE_CREATE = struct("TPM2B_SENSITIVE_CREATE", 326, {
  "sensitive.userAuth": 2,
  "sensitive.data": 68,
});
export const TPMT_SYM_DEF = struct("TPMT_SYM_DEF", 6, { algorithm: 0, keyBits: 2, mode: 4 });
