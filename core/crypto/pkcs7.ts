// PKCS #7 SignedData (RFC 2315), which node:crypto can neither make nor read.

import { verify, X509Certificate } from "node:crypto";
import { algorithm, bodyOf, der, MalformedDer, membersOf, oid, sequence, TAG, time } from "./der.ts";
import type { Signer } from "./signing-key.ts";

const HASH_OIDS = {
  sha1: "1.3.14.3.2.26",
  sha256: "2.16.840.1.101.3.4.2.1",
  sha384: "2.16.840.1.101.3.4.2.2",
  sha512: "2.16.840.1.101.3.4.2.3",
};

export type HashName = keyof typeof HASH_OIDS;

export const SHA256 = algorithm(HASH_OIDS.sha256);
const RSA = algorithm("1.2.840.113549.1.1.1");
const DATA = oid("1.2.840.113549.1.7.1");
const SIGNED_DATA = oid("1.2.840.113549.1.7.2");
const CONTENT_TYPE = oid("1.2.840.113549.1.9.3");
const MESSAGE_DIGEST = oid("1.2.840.113549.1.9.4");
const SIGNING_TIME = oid("1.2.840.113549.1.9.5");
const VERSION_1 = der(TAG.integer, Buffer.of(1));

export function hashOfAlgorithm(identifier: Buffer | undefined): HashName | undefined {
  const [name] = membersOf(identifier);
  return (Object.keys(HASH_OIDS) as HashName[]).find((hash) => name?.equals(oid(HASH_OIDS[hash])));
}

/** The part of a certificate that its issuer signed. */
export const toBeSigned = (certificate: X509Certificate): Buffer => membersOf(certificate.raw)[0] as Buffer;

function issuerAndSerial(certificate: X509Certificate): Buffer {
  const fields = membersOf(toBeSigned(certificate)).filter((field) => field[0] !== TAG.context0);
  const [serial, , issuer] = fields as [Buffer, Buffer, Buffer];
  return sequence(issuer, serial);
}

function signedData(signer: Signer, parts: { contentInfo: Buffer; attributes: Buffer[]; signed: Buffer }): Buffer {
  const { certificate, key } = signer;
  const signature = der(TAG.octets, key.sign("sha256", parts.signed));
  const signerInfo = sequence(VERSION_1, issuerAndSerial(certificate), SHA256, ...parts.attributes, RSA, signature);
  const certificates = der(TAG.context0, certificate.raw);
  return sequence(VERSION_1, der(TAG.set, SHA256), parts.contentInfo, certificates, der(TAG.set, signerInfo));
}

/** A bare SignedData that does not hold `content`, as EFI variables take it. */
export function signDetached(content: Buffer, signer: Signer): Buffer {
  return signedData(signer, { contentInfo: sequence(DATA), attributes: [], signed: content });
}

/** A whole message that holds `content`, an element of the given type. */
export function signMessage({ type, content }: { type: Buffer; content: Buffer }, signer: Signer): Buffer {
  const digest = der(TAG.octets, Bun.CryptoHasher.hash("sha256", bodyOf(content)));
  const attribute = (name: Buffer, value: Buffer): Buffer => sequence(name, der(TAG.set, value));
  const attributes = [
    attribute(CONTENT_TYPE, type),
    attribute(SIGNING_TIME, time(signer.time)),
    attribute(MESSAGE_DIGEST, digest),
  ].sort(Buffer.compare);
  const body = signedData(signer, {
    contentInfo: sequence(type, der(TAG.context0, content)),
    attributes: [der(TAG.context0, ...attributes)],
    signed: der(TAG.set, ...attributes),
  });
  return sequence(SIGNED_DATA, der(TAG.context0, body));
}

export interface Message {
  content: Buffer;
  certificates: X509Certificate[];
  /** Whose key made the signature; undefined if it does not fit the content. */
  signer: X509Certificate | undefined;
}

export function parseCertificate(bytes: Buffer): X509Certificate | undefined {
  try {
    const certificate = new X509Certificate(bytes);
    // The key is decoded only when it is first asked for.
    return certificate.publicKey && certificate;
  } catch {
    return undefined;
  }
}

function isSignedBy(certificate: X509Certificate, { hash, data, signature }: SignedBytes): boolean {
  try {
    return verify(hash, data, certificate.publicKey, signature);
  } catch {
    return false;
  }
}

interface SignedBytes {
  hash: HashName;
  data: Buffer;
  signature: Buffer;
}

/** Undefined if the attributes name another content. */
function signedBytes(signerInfo: readonly Buffer[], content: Buffer): SignedBytes | undefined {
  const hash = hashOfAlgorithm(signerInfo[2]);
  if (hash === undefined) return undefined;
  if (signerInfo[3]?.[0] !== TAG.context0) return { hash, data: bodyOf(content), signature: bodyOf(signerInfo[4]) };
  const attributes = membersOf(signerInfo[3]).map(membersOf);
  const digest = bodyOf(membersOf(attributes.find(([name]) => name?.equals(MESSAGE_DIGEST))?.[1])[0]);
  if (!digest.equals(Bun.CryptoHasher.hash(hash, bodyOf(content)))) return undefined;
  return { hash, data: der(TAG.set, bodyOf(signerInfo[3])), signature: bodyOf(signerInfo[5]) };
}

/** Reads a message that holds its content, and checks its first signature. Throws MalformedDer. */
export function openMessage(bytes: Buffer): Message {
  const [type, wrapped] = membersOf(bytes);
  const [, , contentInfo, ...rest] = membersOf(membersOf(wrapped)[0]);
  const [content] = membersOf(membersOf(contentInfo)[1]);
  if (!type?.equals(SIGNED_DATA) || content === undefined) throw new MalformedDer();
  const listed = rest[0]?.[0] === TAG.context0 ? membersOf(rest[0]) : [];
  const certificates = listed.flatMap((certificate) => parseCertificate(certificate) ?? []);
  const signerInfo = membersOf(membersOf(rest.at(-1))[0]);
  const claimed = certificates.find((certificate) => signerInfo[1]?.equals(issuerAndSerial(certificate)));
  const signed = signedBytes(signerInfo, content);
  return { content, certificates, signer: claimed && signed && isSignedBy(claimed, signed) ? claimed : undefined };
}
