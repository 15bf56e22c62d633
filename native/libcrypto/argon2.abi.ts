import { struct } from "../abi.ts";

export const headers = ["openssl/core.h"];

export const OSSL_PARAM_UNSIGNED_INTEGER = 2;
export const OSSL_PARAM_OCTET_STRING = 5;

export const parameter = struct("OSSL_PARAM", 40, { key: 0, data_type: 8, data: 16, data_size: 24 });
