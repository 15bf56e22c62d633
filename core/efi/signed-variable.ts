// Signed updates of the Secure Boot databases (UEFI specification, "EFI_VARIABLE_AUTHENTICATION_2" and "Signature
// Database").

import { signDetached } from "../crypto/pkcs7.ts";
import type { Signer } from "../crypto/signing-key.ts";
import { encodeGuid } from "./encoding.ts";
import { GLOBAL_VENDOR } from "./variables.ts";
import { PERSISTENT } from "./write.ts";

export const SECURE_BOOT_DATABASES = ["PK", "KEK", "db"] as const;

export const IMAGE_SECURITY_DATABASE = "d719b2cb-3d3a-4596-a3bc-dad00e67656f";
export const CERT_X509 = "a5c059a1-94e4-4aa7-87b5-ab155c2bf072";
const CERT_TYPE_PKCS7 = "4aafd29d-68df-49ee-8aa9-347d375665a7";
const WIN_CERT_REVISION = 0x0200;
const WIN_CERT_TYPE_EFI_GUID = 0x0ef1;
const TIME_BASED_AUTHENTICATED_WRITE = 0x20;

function littleEndian(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

function efiTime(time: Date): Buffer {
  const rest = [
    time.getUTCMonth() + 1,
    time.getUTCDate(),
    time.getUTCHours(),
    time.getUTCMinutes(),
    time.getUTCSeconds(),
  ];
  return Buffer.concat([littleEndian(time.getUTCFullYear(), 2), Buffer.from(rest)], 16);
}

function signatureList(certificate: Buffer): Buffer {
  const nobody = Buffer.alloc(16);
  const entry = Buffer.concat([nobody, certificate]);
  const sizes = [28 + entry.length, 0, entry.length].map((size) => littleEndian(size, 4));
  return Buffer.concat([encodeGuid(CERT_X509), ...sizes, entry]);
}

/** The content of NAME.auth: it makes the signer's certificate the only entry of that database. */
export function signedDatabase(name: (typeof SECURE_BOOT_DATABASES)[number], signer: Signer): Buffer {
  const vendor = name === "db" ? IMAGE_SECURITY_DATABASE : GLOBAL_VENDOR;
  const list = signatureList(signer.certificate.raw);
  const time = efiTime(signer.time);
  const attributes = littleEndian(PERSISTENT | TIME_BASED_AUTHENTICATED_WRITE, 4);
  const content = Buffer.concat([Buffer.from(name, "utf16le"), encodeGuid(vendor), attributes, time, list]);
  const signature = Buffer.concat([encodeGuid(CERT_TYPE_PKCS7), signDetached(content, signer)]);
  const header = [littleEndian(8 + signature.length, 4), littleEndian(WIN_CERT_REVISION, 2)];
  return Buffer.concat([time, ...header, littleEndian(WIN_CERT_TYPE_EFI_GUID, 2), signature, list]);
}
