// Self-signed X.509 certificates (RFC 5280).

import { X509Certificate } from "node:crypto";
import { randomBytes } from "../../native/libc/mod.ts";
import { algorithm, der, oid, sequence, TAG, time } from "./der.ts";
import type { SigningKey } from "./signing-key.ts";

const VERSION_3 = der(TAG.context0, der(TAG.integer, Buffer.of(2)));
const SHA256_WITH_RSA = algorithm("1.2.840.113549.1.1.11");
const COMMON_NAME = oid("2.5.4.3");
const LONGEST_COMMON_NAME = 64;
/** Critical basic constraints with nothing in them. */
const NOT_AN_AUTHORITY = sequence(oid("2.5.29.19"), der(TAG.boolean, Buffer.of(0xff)), der(TAG.octets, sequence()));
const DAY_MS = 24 * 60 * 60 * 1000;

/** Valid from now on. `key` is an RSA key. */
export function selfSignedCertificate(key: SigningKey, about: { name: string; days: number }): X509Certificate {
  const commonName = der(TAG.utf8, Buffer.from(about.name.slice(0, LONGEST_COMMON_NAME)));
  const name = sequence(der(TAG.set, sequence(COMMON_NAME, commonName)));
  // The first byte keeps the number positive and its encoding minimal.
  const serial = der(TAG.integer, Buffer.of(0x40), randomBytes(19));
  const now = new Date();
  const validity = sequence(time(now), time(new Date(now.getTime() + about.days * DAY_MS)));
  const publicKey = key.publicKey.export({ type: "spki", format: "der" });
  const extensions = der(TAG.context3, sequence(NOT_AN_AUTHORITY));
  const body = sequence(VERSION_3, serial, SHA256_WITH_RSA, name, validity, name, publicKey, extensions);
  return new X509Certificate(sequence(body, SHA256_WITH_RSA, der(TAG.bits, Buffer.of(0), key.sign("sha256", body))));
}
