// Signatures in PE files, after Microsoft's "Windows Authenticode Portable Executable Signature Format".

import { bodyOf, der, MalformedDer, membersOf, oid, sequence, TAG } from "../crypto/der.ts";
import { type HashName, hashOfAlgorithm, type Message, openMessage, SHA256, signMessage } from "../crypto/pkcs7.ts";
import type { Signer } from "../crypto/signing-key.ts";
import { bytesOf, type Content, checkSize, chunksOf, digestOf, padded, roundUp, sizeOf, slice } from "./content.ts";
import { PeHeaders } from "./headers.ts";

const INDIRECT_DATA = oid("1.3.6.1.4.1.311.2.1.4");
const BMP_STRING_CHOICE = 0x80;
/** SpcPeImageData with no flags, and the text that the format prescribes in place of a file name. */
const PE_IMAGE_DATA = sequence(
  oid("1.3.6.1.4.1.311.2.1.15"),
  sequence(
    der(TAG.bits, Buffer.of(0)),
    der(TAG.context0, der(TAG.context2, der(BMP_STRING_CHOICE, Buffer.from("<<<Obsolete>>>", "utf16le").swap16()))),
  ),
);

/** WIN_CERTIFICATE: a length, a revision and a type, then the signature. */
const ENTRY = { headerSize: 8, alignment: 8, revision: 0x0200, signedData: 2 };
const LARGEST_TABLE = 1024 * 1024;

/** A PE file, and its name for messages. */
export interface PeFile {
  path: string;
  content: Content;
}

function split({ path, content }: PeFile): { headers: PeHeaders; body: Content; table: Content } {
  const headers = new PeHeaders(content, path);
  const [size, offset] = [headers.get("certificatesSize"), headers.get("certificatesOffset")];
  if (size === 0) return { headers, body: content, table: [] };
  headers.check(offset + size === sizeOf(content), "its certificate table is not at its end");
  headers.check(offset >= headers.get("headersSize"), "its certificate table overlaps its headers");
  headers.check(size <= LARGEST_TABLE, "its certificate table is too large");
  return { headers, body: slice(content, 0, offset), table: slice(content, offset) };
}

/** All but the checksum, the table's entry and the gaps between sections. */
function signedParts(headers: PeHeaders, body: Content): Content {
  const [checksum, entry] = [headers.placeOf("checksum"), headers.placeOf("certificatesOffset")];
  const sections = headers.layout.sections
    .map((_, index) => headers.section(index))
    .filter(({ rawSize }) => rawSize > 0)
    .sort((a, b) => a.offset - b.offset);
  const covered = sections.reduce((total, { rawSize }) => total + rawSize, headers.get("headersSize"));
  headers.check(covered <= sizeOf(body), "its sections overlap");
  return [
    ...slice(body, 0, checksum),
    ...slice(body, checksum + 4, entry),
    ...slice(body, entry + 8, headers.get("headersSize")),
    ...sections.flatMap(({ offset, rawSize }) => slice(body, offset, offset + rawSize)),
    ...slice(body, covered),
  ];
}

/** What signatures, and the hashes in db and dbx, are made of. */
export function imageDigest(file: PeFile, hash: HashName): Buffer {
  const { headers, body } = split(file);
  return digestOf(signedParts(headers, body), hash);
}

function sumOfWords(words: Uint32Array): number {
  let sum = 0;
  for (let index = 0; index < words.length; index++) sum += words[index] as number;
  return sum;
}

/** The one's complement sum of the 16-bit words, plus the length. Summing wider words gives the same. */
function checksumOf(content: Content): number {
  let sum = 0;
  for (const chunk of chunksOf(padded(content, 4))) {
    sum = (sum + sumOfWords(new Uint32Array(chunk.buffer, chunk.byteOffset, chunk.length / 4))) % 0xffff;
  }
  return ((sum || 0xffff) + sizeOf(content)) >>> 0;
}

function tableEntry(signature: Buffer): Buffer {
  const entry = Buffer.alloc(roundUp(ENTRY.headerSize + signature.length, ENTRY.alignment));
  entry.writeUInt32LE(entry.length);
  entry.writeUInt16LE(ENTRY.revision, 4);
  entry.writeUInt16LE(ENTRY.signedData, 6);
  signature.copy(entry, ENTRY.headerSize);
  return entry;
}

/** The file with one more signature. Those that it has stay valid. */
export function signImage(file: PeFile, signer: Signer): Content {
  const { headers, body: unpadded, table } = split(file);
  const body = table.length === 0 ? padded(unpadded, ENTRY.alignment) : unpadded;
  const digest = sequence(SHA256, der(TAG.octets, digestOf(signedParts(headers, body), "sha256")));
  const signature = signMessage({ type: INDIRECT_DATA, content: sequence(PE_IMAGE_DATA, digest) }, signer);
  const entries = [...padded(table, ENTRY.alignment), tableEntry(signature)];
  checkSize(sizeOf(body) + sizeOf(entries), file.path);
  headers.set({ certificatesOffset: sizeOf(body), certificatesSize: sizeOf(entries), checksum: 0 });
  const signed = [...headers.over(body), ...entries];
  headers.set({ checksum: checksumOf(signed) });
  return signed;
}

export const hasSignature = (file: PeFile): boolean => split(file).table.length > 0;

export interface ImageSignature extends Omit<Message, "content"> {
  /** The digest of the image that was signed. */
  hash: HashName;
  digest: Buffer;
}

function parseSignature(bytes: Buffer): ImageSignature | undefined {
  try {
    const message = openMessage(bytes);
    const [algorithm, digest] = membersOf(membersOf(message.content)[1]);
    const hash = hashOfAlgorithm(algorithm);
    return hash && { ...message, hash, digest: bodyOf(digest) };
  } catch (error) {
    if (error instanceof MalformedDer) return undefined;
    throw error;
  }
}

/** Those that can be read. */
export function imageSignatures(file: PeFile): ImageSignature[] {
  const table = bytesOf(split(file).table);
  const signatures: ImageSignature[] = [];
  for (let at = 0; at + ENTRY.headerSize <= table.length; ) {
    const length = table.readUInt32LE(at);
    if (length < ENTRY.headerSize) break;
    const isSignedData = table.readUInt16LE(at + 6) === ENTRY.signedData;
    const signature = isSignedData ? parseSignature(table.subarray(at + ENTRY.headerSize, at + length)) : undefined;
    if (signature !== undefined) signatures.push(signature);
    at += roundUp(length, ENTRY.alignment);
  }
  return signatures;
}
