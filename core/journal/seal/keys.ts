// The two keys of Forward Secure Sealing: the sealing key, a file that journald moves on with each epoch, and the
// verification key, a line of text that is kept elsewhere.

import { KeyGenerator, SECURITY_BITS, SEED_BYTES } from "./generator.ts";

export interface VerificationKey {
  seed: Buffer;
  /** When epoch 0 began and how long each lasts, in microseconds. */
  start: bigint;
  interval: bigint;
}

const SEALING_SIGNATURE = "KSHHRHLP";
const SEALING_HEADER = {
  machineId: 16,
  bootId: 32,
  headerSize: 48,
  start: 56,
  interval: 64,
  securityBits: 72,
  stateSize: 80,
  size: 88,
};
const HEX_DIGITS = Buffer.from("0123456789abcdef");

/** "SEED/START-INTERVAL" in hex, where the start counts intervals and dashes in the seed are for the eye. */
export function parseVerificationKey(text: string): VerificationKey | undefined {
  const [, seed, start, interval] =
    new RegExp(`^((?:-*[\\da-f]{2}){${SEED_BYTES}})/([\\da-f]{1,16})-([\\da-f]{1,16})\\s*$`, "i").exec(text) ?? [];
  if (seed === undefined || BigInt(`0x${interval}`) === 0n) return undefined;
  return {
    seed: Buffer.from(seed.replaceAll("-", ""), "hex"),
    start: BigInt(`0x${start}`) * BigInt(`0x${interval}`),
    interval: BigInt(`0x${interval}`),
  };
}

export function formatVerificationKey({ seed, start, interval }: VerificationKey): Buffer {
  const timing = `/${(start / interval).toString(16)}-${interval.toString(16)}`;
  const seedLength = (seed.length / 3) * 7 - 1;
  const text = Buffer.alloc(seedLength + timing.length, "-");
  for (const [index, byte] of seed.entries()) {
    const at = index * 2 + Math.floor(index / 3);
    text[at] = HEX_DIGITS[byte >> 4] as number;
    text[at + 1] = HEX_DIGITS[byte & 15] as number;
  }
  text.write(timing, seedLength);
  return text;
}

/** The contents of the sealing key file at epoch 0. */
export function sealingKeyFile(
  key: VerificationKey,
  { machineId, bootId }: { machineId: string; bootId: string },
): Buffer {
  const state = new KeyGenerator(key.seed).state(0n);
  const file = Buffer.alloc(SEALING_HEADER.size + state.length);
  file.write(SEALING_SIGNATURE);
  file.write(machineId, SEALING_HEADER.machineId, "hex");
  file.write(bootId, SEALING_HEADER.bootId, "hex");
  file.writeUInt32LE(SEALING_HEADER.size, SEALING_HEADER.headerSize);
  file.writeBigUInt64LE(key.start, SEALING_HEADER.start);
  file.writeBigUInt64LE(key.interval, SEALING_HEADER.interval);
  file.writeUInt16LE(SECURITY_BITS, SEALING_HEADER.securityBits);
  file.writeUInt32LE(state.length, SEALING_HEADER.stateSize);
  state.copy(file, SEALING_HEADER.size);
  state.fill(0);
  return file;
}
