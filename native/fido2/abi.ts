export const headers = ["fido/err.h", "fido/param.h", "fido/types.h"];

export const FIDO_OK = 0;
export const FIDO_ERR_UNSUPPORTED_OPTION = 0x2b;
export const FIDO_ERR_NO_CREDENTIALS = 0x2e;
export const FIDO_ERR_USER_ACTION_TIMEOUT = 0x2f;
export const FIDO_ERR_PIN_INVALID = 0x31;
export const FIDO_ERR_PIN_BLOCKED = 0x32;
export const FIDO_ERR_PIN_AUTH_BLOCKED = 0x34;
export const FIDO_ERR_PIN_REQUIRED = 0x36;
export const FIDO_ERR_ACTION_TIMEOUT = 0x3a;
export const FIDO_ERR_UP_REQUIRED = 0x3b;

export const FIDO_OPT_OMIT = 0;
export const FIDO_OPT_FALSE = 1;
export const FIDO_OPT_TRUE = 2;
export const FIDO_EXT_HMAC_SECRET = 1;
export const FIDO_EXT_CRED_PROTECT = 2;
export const FIDO_CRED_PROT_UV_REQUIRED = 3;

export const COSE_ES256 = -7;
export const COSE_EDDSA = -8;
export const COSE_RS256 = -257;
