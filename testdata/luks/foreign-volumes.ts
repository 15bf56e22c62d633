// Headers of TrueCrypt, VeraCrypt and BitLocker volumes, which no tool in Debian makes.
// The layouts are those of VeraCrypt's "Volume Format Specification" and libbde's description of the BDE format.

import { createCipheriv, createHash, pbkdf2Sync, randomBytes } from "node:crypto";
import { secretFile } from "./volumes.ts";

const VOLUME_SIZE = 4 * 2 ** 20;
const BLOCK = 16;

const aes = (key: Buffer, blocks: Buffer): Buffer =>
  createCipheriv("aes-256-ecb", key, null).setAutoPadding(false).update(blocks);
const xor = (data: Buffer, mask: Buffer): Buffer => Buffer.from(data.map((byte, at) => byte ^ (mask[at] ?? 0)));
const blocksOf = (data: Buffer): Buffer[] =>
  Array.from({ length: Math.ceil(data.length / BLOCK) }, (_, index) =>
    data.subarray(index * BLOCK, (index + 1) * BLOCK),
  );

/** Little-endian. */
function number(value: number | bigint, bytes: number): Buffer {
  return Buffer.from(
    BigInt(value)
      .toString(16)
      .padStart(2 * bytes, "0"),
    "hex",
  ).reverse();
}

/** XTS for data unit 0. */
function encryptXts(key: Buffer, data: Buffer): Buffer {
  let tweak = BigInt(`0x${aes(key.subarray(32), Buffer.alloc(BLOCK)).reverse().toString("hex")}`);
  const encryptBlock = (block: Buffer): Buffer => {
    const mask = number(tweak, BLOCK);
    tweak = BigInt.asUintN(128, tweak << 1n) ^ (tweak >> 127n ? 0x87n : 0n);
    return xor(aes(key.subarray(0, 32), xor(block, mask)), mask);
  };
  return Buffer.concat(blocksOf(data).map(encryptBlock));
}

/** What a key file makes of the passphrase: the running CRC of its bytes is added to it, round and round. */
function withKeyFile(passphrase: string, keyFile: string): Buffer {
  const pool = Buffer.concat([Buffer.from(passphrase)], 64);
  for (let length = 1; length <= keyFile.length; length++) {
    const crc = number(~Bun.hash.crc32(keyFile.slice(0, length)) >>> 0, 4).reverse();
    for (const [index, byte] of crc.entries()) {
      const at = (4 * (length - 1) + index) % pool.length;
      pool[at] = (pool[at] as number) + byte;
    }
  }
  return pool;
}

function tcryptHeader(passphrase: string | Buffer, { pim, start }: { pim?: number; start: number }): Buffer {
  const header = Buffer.concat([randomBytes(64), Buffer.alloc(192), randomBytes(256)]);
  header.write(pim === undefined ? "TRUE" : "VERA", 64);
  header.writeUInt32BE(0x00050700, 68);
  header.writeUInt32BE(Bun.hash.crc32(header.subarray(256)), 72);
  for (const [at, value] of [
    [100, 2 ** 20],
    [108, start],
    [116, 2 ** 20],
  ] as const)
    header.writeBigUInt64BE(BigInt(value), at);
  header.writeUInt32BE(512, 128);
  header.writeUInt32BE(Bun.hash.crc32(header.subarray(64, 252)), 252);
  const salt = header.subarray(0, 64);
  // Each is the derivation that libcryptsetup tries first; every miss has it load modules for a dozen ciphers.
  const [iterations, digest] = pim === undefined ? [2000, "ripemd160"] : [15000 + 1000 * pim, "sha512"];
  const key = pbkdf2Sync(passphrase, salt, iterations, 64, digest);
  return Buffer.concat([salt, encryptXts(key, header.subarray(64))]);
}

/** With a `pim` it is VeraCrypt's. Its hidden volume opens with the same passphrase and a key file that holds "hidden". */
export function makeTcryptVolume(passphrase: string, { pim }: { pim?: number } = {}): string {
  const image = Buffer.alloc(VOLUME_SIZE);
  tcryptHeader(passphrase, { pim, start: 2 ** 17 }).copy(image);
  tcryptHeader(withKeyFile(passphrase, "hidden"), { pim, start: 2 ** 21 }).copy(image, 2 ** 16);
  return secretFile(image);
}

function entry(type: number, valueType: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([number(8 + body.length, 2), number(type, 2), number(valueType, 2), number(1, 2), body]);
}

/** An entry that holds `key` under AES-CCM: the nonce, the tag, and then the ciphertext. */
function wrappedKey(
  type: number,
  { key, algorithm, under }: { key: Buffer; algorithm: number; under: Buffer },
): Buffer {
  const plain = entry(0, 1, number(algorithm, 4), key);
  const nonce = randomBytes(12);
  const block = (flags: number, count: number): Buffer =>
    Buffer.concat([Buffer.of(flags), nonce, Buffer.of(0, 0, count)]);
  const tag = blocksOf(plain).reduce(
    (state, next) => aes(under, xor(state, next)),
    aes(under, block(0x3a, plain.length)),
  );
  const stream = aes(under, Buffer.concat([0, 1, 2, 3].map((count) => block(2, count))));
  return entry(type, 5, nonce, xor(Buffer.concat([tag, plain]), stream));
}

function stretch(passphrase: string, salt: Buffer): Buffer {
  const sha256 = (data: Buffer): Buffer => createHash("sha256").update(data).digest();
  const state = Buffer.concat([
    Buffer.alloc(32),
    sha256(sha256(Buffer.from(passphrase, "utf16le"))),
    salt,
    Buffer.alloc(8),
  ]);
  for (let round = 1; round <= 2 ** 20; round++) {
    state.set(Bun.SHA256.hash(state) as Uint8Array);
    state.writeUInt32LE(round, 80);
  }
  return state.subarray(0, 32);
}

export function makeBitLockerVolume(passphrase: string): string {
  const [XTS_128, BY_PASSPHRASE] = [0x8004, 0x2000];
  const [salt, masterKey] = [randomBytes(16), randomBytes(32)];
  const copies = [1, 2, 3].map((index) => index * 2 ** 19);
  const offsets = copies.map((at) => number(at, 8));
  const bootSectors = 2 ** 21;
  const protector = [
    entry(0, 3, number(0x1000, 4), salt),
    wrappedKey(0, { key: masterKey, algorithm: 0x2003, under: stretch(passphrase, salt) }),
  ];
  const entries = Buffer.concat([
    entry(2, 8, randomBytes(16), Buffer.alloc(10), number(BY_PASSPHRASE, 2), ...protector),
    wrappedKey(3, { key: randomBytes(32), algorithm: XTS_128, under: masterKey }),
    entry(15, 15, number(bootSectors, 8), number(8192, 8)),
  ]);
  const size = number(48 + entries.length, 4);
  const metadata = Buffer.concat([
    ...[Buffer.from("-FVE-FS-"), number(0, 2), number(2, 2), number(4, 2), number(4, 2), number(VOLUME_SIZE, 8)],
    ...[number(0, 4), number(16, 4), ...offsets, number(bootSectors, 8)],
    ...[
      size,
      number(1, 4),
      number(48, 4),
      size,
      randomBytes(16),
      number(0, 4),
      number(XTS_128, 4),
      number(0, 8),
      entries,
    ],
  ]);
  const image = Buffer.alloc(VOLUME_SIZE);
  image.write("\xeb\x58\x90-FVE-FS-\x00\x02", "latin1");
  Buffer.concat([Buffer.from("3bd66749292ed84a8399f6a339e3d001", "hex"), ...offsets]).copy(image, 160);
  for (const at of copies) metadata.copy(image, at);
  return secretFile(image);
}
