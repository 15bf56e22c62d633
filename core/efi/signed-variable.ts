// Signed updates of the Secure Boot databases (UEFI specification, "EFI_VARIABLE_AUTHENTICATION_2" and "Signature
// Database"). The signature is PKCS #7 SignedData (RFC 2315), which node:crypto cannot make.

import { type KeyObject, sign, type X509Certificate } from "node:crypto";
import { encodeGuid } from "./encoding.ts";
import { GLOBAL_VENDOR } from "./variables.ts";
import { PERSISTENT } from "./write.ts";

export const SECURE_BOOT_DATABASES = ["PK", "KEK", "db"] as const;

export interface Signer {
  certificate: X509Certificate;
  /** RSA, the only kind that UEFI knows. */
  key: KeyObject;
  time: Date;
}

const IMAGE_SECURITY_DATABASE = "d719b2cb-3d3a-4596-a3bc-dad00e67656f";
const CERT_X509 = "a5c059a1-94e4-4aa7-87b5-ab155c2bf072";
const CERT_TYPE_PKCS7 = "4aafd29d-68df-49ee-8aa9-347d375665a7";
const WIN_CERT_REVISION = 0x0200;
const WIN_CERT_TYPE_EFI_GUID = 0x0ef1;
const TIME_BASED_AUTHENTICATED_WRITE = 0x20;

const TAG = { sequence: 0x30, set: 0x31, octets: 0x04, context0: 0xa0 };
const DER = {
  version1: Buffer.from("020101", "hex"),
  sha256: Buffer.from("300d06096086480165030402010500", "hex"),
  rsaEncryption: Buffer.from("300d06092a864886f70d0101010500", "hex"),
  detachedData: Buffer.from("300b06092a864886f70d010701", "hex"),
};

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const digits: number[] = [];
  for (let rest = body.length; rest > 0; rest >>= 8) digits.unshift(rest & 0xff);
  const length = body.length < 0x80 ? [body.length] : [0x80 | digits.length, ...digits];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

function derExtent(bytes: Buffer, at: number): { bodyStart: number; end: number } {
  const first = bytes.readUInt8(at + 1);
  const digits = first < 0x80 ? 0 : first & 0x7f;
  const bodyStart = at + 2 + digits;
  return { bodyStart, end: bodyStart + (digits === 0 ? first : bytes.readUIntBE(at + 2, digits)) };
}

/** The elements of a well-formed SEQUENCE. */
function derMembers(sequence: Buffer): Buffer[] {
  const members: Buffer[] = [];
  for (let at = derExtent(sequence, 0).bodyStart; at < sequence.length; at = derExtent(sequence, at).end) {
    members.push(sequence.subarray(at, derExtent(sequence, at).end));
  }
  return members;
}

function signedData(content: Buffer, { certificate, key }: Signer): Buffer {
  const fields = derMembers(derMembers(certificate.raw)[0] as Buffer).filter((field) => field[0] !== TAG.context0);
  const [serial, , issuer] = fields as [Buffer, Buffer, Buffer];
  const signature = der(TAG.octets, sign("sha256", content, key));
  const identity = der(TAG.sequence, issuer, serial);
  const signer = der(TAG.sequence, DER.version1, identity, DER.sha256, DER.rsaEncryption, signature);
  const certificates = der(TAG.context0, certificate.raw);
  return der(
    TAG.sequence,
    DER.version1,
    der(TAG.set, DER.sha256),
    DER.detachedData,
    certificates,
    der(TAG.set, signer),
  );
}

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
  const signature = Buffer.concat([encodeGuid(CERT_TYPE_PKCS7), signedData(content, signer)]);
  const header = [littleEndian(8 + signature.length, 4), littleEndian(WIN_CERT_REVISION, 2)];
  return Buffer.concat([time, ...header, littleEndian(WIN_CERT_TYPE_EFI_GUID, 2), signature, list]);
}
