import { expect, test } from "bun:test";
import { generateKeyPairSync } from "node:crypto";
import fc from "fast-check";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { buildPe } from "../../testdata/pe/build.ts";
import { SEED } from "../../testdata/rig/random.ts";
import { fileWith } from "../../testdata/tpm/files.ts";
import { selfSignedCertificate } from "../crypto/certificate.ts";
import { toBeSigned } from "../crypto/pkcs7.ts";
import { keyInMemory } from "../crypto/signing-key.ts";
import { imageDigest, signImage } from "../pe/authenticode.ts";
import { bytesOf } from "../pe/content.ts";
import { encodeGuid } from "./encoding.ts";
import { parseDatabase, refusalOf } from "./trust.ts";

function newSigner(name) {
  const key = keyInMemory(generateKeyPairSync("rsa", { modulusLength: 1024 }).privateKey, name);
  return { key, certificate: selfSignedCertificate(key, { name, days: 1 }), time: new Date() };
}

function list(type, entry) {
  const sizes = Buffer.from(Uint32Array.of(44 + entry.length, 0, 16 + entry.length).buffer);
  return Buffer.concat([encodeGuid(type), sizes, Buffer.alloc(16), entry]);
}

const [owner, namesake] = [newSigner("Owner"), newSigner("Owner")];
const asFile = (bytes) => ({ path: "image", content: [bytes] });
const signed = (bytes, signer) => bytesOf(signImage(asFile(bytes), signer));
const PLAIN = buildPe([{ name: ".text", data: "code" }]);
const OWN = signed(PLAIN, owner);
const CERTIFICATE = list("a5c059a1-94e4-4aa7-87b5-ab155c2bf072", owner.certificate.raw);
const HASH = list("c1c41626-504c-4092-aca9-41f936934328", imageDigest(asFile(PLAIN), "sha256"));
const CERTIFICATE_HASH = list(
  "3bd2a492-96c0-4079-b420-fcf98ef103ed",
  Buffer.concat([Bun.CryptoHasher.hash("sha256", toBeSigned(owner.certificate))], 48),
);
const NONE = Buffer.alloc(0);

function refusal(image, db, dbx = NONE) {
  using file = open(fileWith(image), O_RDONLY);
  return refusalOf(file, { source: "db", allowed: parseDatabase(db), forbidden: parseDatabase(dbx) }) ?? "allowed";
}

test.each([
  ["allowed", OWN, CERTIFICATE, NONE],
  ["allowed", PLAIN, Buffer.concat([CERTIFICATE, HASH]), NONE],
  ["allowed", signed(signed(PLAIN, namesake), owner), CERTIFICATE, NONE],
  ["it is not signed", PLAIN, CERTIFICATE, NONE],
  ["it is signed by 'CN=Owner', for whom nothing in db vouches", signed(PLAIN, namesake), CERTIFICATE, NONE],
  ["its hash is revoked in dbx", OWN, CERTIFICATE, HASH],
  ["its signer, 'CN=Owner', is revoked in dbx", OWN, HASH, CERTIFICATE],
  ["its signer, 'CN=Owner', is revoked in dbx", OWN, CERTIFICATE, CERTIFICATE_HASH],
  ['it does not start with "MZ"', Buffer.from("ELF"), CERTIFICATE, NONE],
])("%s", (verdict, image, db, dbx) => {
  expect(refusal(image, db, dbx)).toBe(verdict);
});

const damaged = (bytes) =>
  fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 })).map(([at, bits]) => {
    const copy = Buffer.from(bytes);
    copy[at] ^= bits;
    return { at, copy };
  });

test("any changed byte gets a verdict, and only the checksum and the signature's wrapping may change", () => {
  const checksumAt = PLAIN.readUInt32LE(60) + 88;
  const property = fc.property(damaged(OWN), ({ at, copy }) => {
    const isCovered = at < PLAIN.length && (at < checksumAt || at >= checksumAt + 4);
    return refusal(copy, CERTIFICATE) !== "allowed" || !isCovered;
  });
  fc.assert(property, { seed: SEED, numRuns: 400 });
});

test("a damaged database is read as far as it goes", () => {
  const property = fc.property(damaged(CERTIFICATE), ({ copy }) => {
    const { digests } = parseDatabase(Buffer.concat([HASH, copy]));
    expect(digests).toContain(HASH.subarray(44).toHex());
  });
  fc.assert(property, { seed: SEED, numRuns: 200 });
});
