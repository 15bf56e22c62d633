// The seekable forward-secure key generator of Marson and Poettering ("Practical Secure Logging", 2013), with
// the parameters that journald uses. The state is a square modulo a Blum integer, and each epoch squares it
// again. Going back needs the factors, which only the seed gives.

import { checkPrimeSync, createHash } from "node:crypto";

export const SECURITY_BITS = 1536;
export const SEED_BYTES = 12;
const NUMBER_BYTES = SECURITY_BITS / 8;
const PURPOSES = { key: 0, firstPrime: 1, secondPrime: 2, square: 3 };

/** SHA-256 in counter mode. */
function expand(seed: Uint8Array, purpose: keyof typeof PURPOSES, length: number): Buffer {
  const blocks = Array.from({ length: Math.ceil(length / 32) }, (_, counter) => {
    const suffix = Buffer.alloc(8);
    suffix.writeUInt32BE(PURPOSES[purpose]);
    suffix.writeUInt32BE(counter, 4);
    return createHash("sha256").update(seed).update(suffix).digest();
  });
  return Buffer.concat(blocks, length);
}

/** Through words, not hex, so that no secret passes through a string. */
function toNumber(bytes: Buffer): bigint {
  let number = 0n;
  for (let at = 0; at < bytes.length; at += 8) number = (number << 64n) | bytes.readBigUInt64BE(at);
  bytes.fill(0);
  return number;
}

function writeNumber(number: bigint, into: Buffer): void {
  for (let at = into.length - 8, rest = number; at >= 0; at -= 8, rest >>= 64n)
    into.writeBigUInt64BE(BigInt.asUintN(64, rest), at);
}

function power(base: bigint, exponent: bigint, modulus: bigint): bigint {
  let result = 1n;
  for (let square = base % modulus, rest = exponent; rest > 0n; rest >>= 1n, square = (square * square) % modulus) {
    if (rest & 1n) result = (result * square) % modulus;
  }
  return result;
}

/** The first prime that is 3 modulo 4 from a point given by the seed, with its top two bits set. */
function derivePrime(seed: Uint8Array, purpose: "firstPrime" | "secondPrime"): bigint {
  let candidate = toNumber(expand(seed, purpose, NUMBER_BYTES / 2)) | (3n << BigInt(SECURITY_BITS / 2 - 2)) | 3n;
  while (!checkPrimeSync(candidate)) candidate += 4n;
  return candidate;
}

export class KeyGenerator {
  readonly #modulus: bigint;
  readonly #totient: bigint;
  readonly #start: bigint;

  constructor(seed: Uint8Array) {
    const [p, q] = [derivePrime(seed, "firstPrime"), derivePrime(seed, "secondPrime")];
    this.#modulus = p * q;
    this.#totient = (p - 1n) * (q - 1n);
    this.#start =
      BigInt.asUintN(SECURITY_BITS - 1, toNumber(expand(seed, "square", NUMBER_BYTES))) ** 2n % this.#modulus;
  }

  /** As journald stores it: the size, the modulus, the square and the epoch, all big-endian. */
  state(epoch: bigint): Buffer {
    const state = Buffer.alloc(2 + 2 * NUMBER_BYTES + 8);
    state.writeUInt16BE(SECURITY_BITS / 16 - 1);
    writeNumber(this.#modulus, state.subarray(2, 2 + NUMBER_BYTES));
    writeNumber(
      power(this.#start, power(2n, epoch, this.#totient), this.#modulus),
      state.subarray(2 + NUMBER_BYTES, -8),
    );
    state.writeBigUInt64BE(epoch, state.length - 8);
    return state;
  }

  /** The HMAC key of an epoch. */
  key(epoch: bigint): Buffer {
    const state = this.state(epoch);
    const key = expand(state.subarray(2), "key", 32);
    state.fill(0);
    return key;
  }
}
