// Will Secure Boot let this program run? After the UEFI specification's "Authorization Process".

import type { X509Certificate } from "node:crypto";
import { ENOENT } from "../../native/libc/abi.ts";
import { type Descriptor, ignoring } from "../../native/libc/mod.ts";
import { type HashName, parseCertificate, toBeSigned } from "../crypto/pkcs7.ts";
import { readFile } from "../fs/read.ts";
import { type ImageSignature, imageDigest, imageSignatures } from "../pe/authenticode.ts";
import { wholeFile } from "../pe/content.ts";
import { MalformedPe } from "../pe/image.ts";
import { decodeGuid } from "./encoding.ts";
import { CERT_X509, IMAGE_SECURITY_DATABASE } from "./signed-variable.ts";
import { readVariable } from "./variables.ts";

const CERT_SHA256 = "c1c41626-504c-4092-aca9-41f936934328";
const CERT_X509_SHA256 = "3bd2a492-96c0-4079-b420-fcf98ef103ed";
const SHIM_VENDOR = "605dab50-e046-4300-abb6-3dd810dd8b23";
/** EFI_SIGNATURE_LIST. Each of its entries starts with the GUID of an owner. */
const LIST = { size: 28, listSize: 16, headerSize: 20, entrySize: 24, ownerSize: 16 };
const SHA256_SIZE = 32;
const MOST_CERTIFICATES = 32;

export interface SignatureDatabase {
  certificates: X509Certificate[];
  /** SHA-256, in hex, of images and of the signed parts of certificates. */
  digests: Set<string>;
}

export interface Trust {
  /** Names `allowed` in messages. */
  source: string;
  allowed: SignatureDatabase;
  forbidden: SignatureDatabase;
}

/** What follows a damaged list is left out. */
export function parseDatabase(bytes: Buffer): SignatureDatabase {
  const database: SignatureDatabase = { certificates: [], digests: new Set() };
  for (let rest = bytes; rest.length >= LIST.size; ) {
    const [listSize, entrySize] = [rest.readUInt32LE(LIST.listSize), rest.readUInt32LE(LIST.entrySize)];
    if (listSize < LIST.size || listSize > rest.length || entrySize <= LIST.ownerSize) break;
    const type = decodeGuid(rest.subarray(0, 16));
    for (let at = LIST.size + rest.readUInt32LE(LIST.headerSize); at + entrySize <= listSize; at += entrySize) {
      const entry = rest.subarray(at + LIST.ownerSize, at + entrySize);
      const certificate = type === CERT_X509 ? parseCertificate(entry) : undefined;
      if (certificate !== undefined) database.certificates.push(certificate);
      if (type === CERT_SHA256 || type === CERT_X509_SHA256)
        database.digests.add(entry.toString("hex", 0, SHA256_SIZE));
    }
    rest = rest.subarray(listSize);
  }
  return database;
}

/** The kernel shows all of shim's lists, which may be too large for a variable. */
function shimList(name: string): Buffer | undefined {
  return (
    ignoring([ENOENT], () => readFile(`/sys/firmware/efi/mok-variables/${name}`)) ??
    readVariable(`${name}-${SHIM_VENDOR}`)
  );
}

/** db and dbx, and shim's lists if this boot went through it. */
export function currentTrust(): Trust {
  const owners = shimList("MokListRT");
  const joined = (name: string, more: Buffer | undefined): SignatureDatabase =>
    parseDatabase(
      Buffer.concat([readVariable(`${name}-${IMAGE_SECURITY_DATABASE}`), more].filter((list) => list !== undefined)),
    );
  const source = owners === undefined ? "the firmware's db" : "the firmware's db or shim's MOK list";
  return { source, allowed: joined("db", owners), forbidden: joined("dbx", shimList("MokListXRT")) };
}

/** Firmware has no clock that it trusts, so dates do not count. */
const vouchesFor = (issuer: X509Certificate, certificate: X509Certificate): boolean =>
  issuer.raw.equals(certificate.raw) || (issuer.subject === certificate.issuer && certificate.verify(issuer.publicKey));

/** The signer, and those of the signature's other certificates that vouch for it. */
function chainOf({ signer, certificates }: ImageSignature): X509Certificate[] {
  const chain = new Set(signer === undefined ? [] : [signer]);
  const authorities = certificates.filter(({ ca }) => ca).slice(0, MOST_CERTIFICATES);
  for (const link of chain) for (const issuer of authorities) if (vouchesFor(issuer, link)) chain.add(issuer);
  return [...chain];
}

function isListed(chain: readonly X509Certificate[], { certificates }: SignatureDatabase): boolean {
  return chain.some((link) => certificates.some((listed) => vouchesFor(listed, link)));
}

const nameOf = (certificate: X509Certificate | undefined): string =>
  `'${certificate?.subject?.replaceAll("\n", ", ")}'`;

function judge(file: Descriptor, { source, allowed, forbidden }: Trust): string | undefined {
  const image = { path: file.path, content: wholeFile(file) };
  const digests = new Map<HashName, string>();
  const digestBy = (hash: HashName): string =>
    digests.getOrInsertComputed(hash, () => imageDigest(image, hash).toHex());
  if (forbidden.digests.has(digestBy("sha256"))) return "its hash is revoked in dbx";
  const signatures = imageSignatures(image);
  const chains = signatures
    .filter(({ hash, digest, signer }) => signer && digest.toHex() === digestBy(hash))
    .map(chainOf);
  const hasRevokedHash = (link: X509Certificate): boolean =>
    forbidden.digests.has(Bun.CryptoHasher.hash("sha256", toBeSigned(link), "hex"));
  const revoked = chains.find((chain) => isListed(chain, forbidden) || chain.some(hasRevokedHash));
  if (revoked !== undefined) return `its signer, ${nameOf(revoked[0])}, is revoked in dbx`;
  if (allowed.digests.has(digestBy("sha256")) || chains.some((chain) => isListed(chain, allowed))) return undefined;
  if (chains.length > 0)
    return `it is signed by ${chains.map(([signer]) => nameOf(signer)).join(" and ")}, for whom nothing in ${source} vouches`;
  return signatures.length > 0 ? "it was changed after it was signed" : "it is not signed";
}

/** Why the program will be refused; undefined if it may run. */
export function refusalOf(file: Descriptor, trust: Trust): string | undefined {
  try {
    return judge(file, trust);
  } catch (error) {
    if (error instanceof MalformedPe) return error.reason;
    throw error;
  }
}
