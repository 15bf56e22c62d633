import { struct } from "../abi.ts";

export const headers = ["p11-kit/pkcs11.h", "p11-kit/uri.h"];

export const P11_KIT_URI_FOR_ANY = 0xffff;

export const CKR_OK = 0;
export const CKR_PIN_INCORRECT = 0xa0;
export const CKR_PIN_LEN_RANGE = 0xa2;
export const CKR_USER_ALREADY_LOGGED_IN = 0x100;

export const CKF_HW_SLOT = 1 << 2;
export const CKF_SERIAL_SESSION = 1 << 2;
export const CKF_LOGIN_REQUIRED = 1 << 2;
export const CKF_PROTECTED_AUTHENTICATION_PATH = 1 << 8;
export const CKF_TOKEN_INITIALIZED = 1 << 10;
export const CKF_USER_PIN_FINAL_TRY = 1 << 17;
export const CKF_USER_PIN_LOCKED = 1 << 18;
export const CKU_USER = 1;

export const CKO_CERTIFICATE = 1;
export const CKO_PUBLIC_KEY = 2;
export const CKO_PRIVATE_KEY = 3;
export const CKO_SECRET_KEY = 4;
export const CKK_RSA = 0;
export const CKK_EC = 3;
export const CKK_GENERIC_SECRET = 0x10;

export const CKA_CLASS = 0;
export const CKA_TOKEN = 1;
export const CKA_LABEL = 3;
export const CKA_VALUE = 0x11;
export const CKA_KEY_TYPE = 0x100;
export const CKA_ID = 0x102;
export const CKA_SENSITIVE = 0x103;
export const CKA_DECRYPT = 0x105;
export const CKA_DERIVE = 0x10c;
export const CKA_MODULUS = 0x120;
export const CKA_PUBLIC_EXPONENT = 0x122;
export const CKA_EXTRACTABLE = 0x162;
export const CKA_EC_PARAMS = 0x180;
export const CKA_EC_POINT = 0x181;

export const CKM_RSA_PKCS = 1;
export const CKM_ECDH1_DERIVE = 0x1050;
export const CKD_NULL = 1;

export const attribute = struct("CK_ATTRIBUTE", 24, { type: 0, pValue: 8, ulValueLen: 16 });
export const mechanism = struct("CK_MECHANISM", 24, { mechanism: 0, pParameter: 8, ulParameterLen: 16 });
export const ecdhParameters = struct("CK_ECDH1_DERIVE_PARAMS", 40, { kdf: 0, ulPublicDataLen: 24, pPublicData: 32 });
export const moduleInfo = struct("CK_INFO", 88, {});
export const slotInfo = struct("CK_SLOT_INFO", 112, { flags: 96 });
export const tokenInfo = struct("CK_TOKEN_INFO", 208, {
  label: 0,
  manufacturerID: 32,
  model: 64,
  serialNumber: 80,
  flags: 96,
});
export const functionList = struct("CK_FUNCTION_LIST", 552, {
  C_GetInfo: 24,
  C_GetSlotList: 40,
  C_GetSlotInfo: 48,
  C_GetTokenInfo: 56,
  C_OpenSession: 104,
  C_CloseSession: 112,
  C_Login: 152,
  C_DestroyObject: 184,
  C_GetAttributeValue: 200,
  C_FindObjectsInit: 216,
  C_FindObjects: 224,
  C_FindObjectsFinal: 232,
  C_DecryptInit: 272,
  C_Decrypt: 280,
  C_DeriveKey: 504,
});
