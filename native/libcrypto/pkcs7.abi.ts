export const headers = ["openssl/pkcs7.h"];

export const PKCS7_NOINTERN = 0x10;
export const PKCS7_NOVERIFY = 0x20;
