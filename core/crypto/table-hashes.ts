// Two hash functions for tables, as journal files use them, in 32-bit arithmetic. Both leave their result in `digest`.

/** The low and the high half of the latest hash. */
export const digest = new Int32Array(2);

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** Up to four bytes from `at`, as a little-endian word padded with zeros. */
function partialWord(view: DataView, at: number, end: number): number {
  if (at + 4 <= end) return view.getInt32(at, true);
  let word = 0;
  for (let i = end - 1; i >= at; i--) word = (word << 8) | view.getUint8(i);
  return word;
}

/** Bob Jenkins's lookup3 (hashlittle2) with zero seeds. */
export function jenkinsHash(view: DataView, start: number, end: number): void {
  let a = (0xdeadbeef + end - start) | 0;
  let b = a;
  let c = a;
  for (let at = start; at < end; at += 12) {
    a = (a + partialWord(view, at, end)) | 0;
    b = (b + partialWord(view, at + 4, end)) | 0;
    c = (c + partialWord(view, at + 8, end)) | 0;
    if (at + 12 >= end) {
      c = ((c ^ b) - rotate(b, 14)) | 0;
      a = ((a ^ c) - rotate(c, 11)) | 0;
      b = ((b ^ a) - rotate(a, 25)) | 0;
      c = ((c ^ b) - rotate(b, 16)) | 0;
      a = ((a ^ c) - rotate(c, 4)) | 0;
      b = ((b ^ a) - rotate(a, 14)) | 0;
      c = ((c ^ b) - rotate(b, 24)) | 0;
      break;
    }
    a = (a - c) ^ rotate(c, 4);
    c = (c + b) | 0;
    b = (b - a) ^ rotate(a, 6);
    a = (a + c) | 0;
    c = (c - b) ^ rotate(b, 8);
    b = (b + a) | 0;
    a = (a - c) ^ rotate(c, 16);
    c = (c + b) | 0;
    b = (b - a) ^ rotate(a, 19);
    a = (a + c) | 0;
    c = (c - b) ^ rotate(b, 4);
    b = (b + a) | 0;
  }
  digest[0] = b;
  digest[1] = c;
}

/** The carry out of the 32-bit addition a + b = sum. */
const carry = (a: number, b: number, sum: number): number => ((a & b) | ((a | b) & ~sum)) >>> 31;

/** SipHash-2-4 under a 16-byte key. */
export function sipHasher(key: Buffer): (view: DataView, start: number, end: number) => void {
  const [k0, k1, k2, k3] = [key.readInt32LE(0), key.readInt32LE(4), key.readInt32LE(8), key.readInt32LE(12)];
  return (view, start, end) => {
    // The four state words, each as a low and a high half.
    let l0 = k0 ^ 0x70736575;
    let h0 = k1 ^ 0x736f6d65;
    let l1 = k2 ^ 0x6e646f6d;
    let h1 = k3 ^ 0x646f7261;
    let l2 = k0 ^ 0x6e657261;
    let h2 = k1 ^ 0x6c796765;
    let l3 = k2 ^ 0x79746573;
    let h3 = k3 ^ 0x74656462;
    // One pass for each word, one for the rest with the length, and a last one to finalise.
    for (let at = start; at <= end + 8; at += 8) {
      const isFinal = at > end;
      const low = partialWord(view, at, end);
      const high = partialWord(view, at + 4, end) | (at + 8 > end && !isFinal ? (end - start) << 24 : 0);
      l3 ^= low;
      h3 ^= high;
      if (isFinal) l2 ^= 0xff;
      for (let round = isFinal ? 4 : 2; round > 0; round--) {
        let sum = (l0 + l1) | 0;
        let top = (h0 + h1 + carry(l0, l1, sum)) | 0;
        let moved = (l1 << 13) | (h1 >>> 19);
        h1 = ((h1 << 13) | (l1 >>> 19)) ^ top;
        l1 = moved ^ sum;
        l0 = top;
        h0 = sum;

        sum = (l2 + l3) | 0;
        h2 = (h2 + h3 + carry(l2, l3, sum)) | 0;
        l2 = sum;
        moved = (l3 << 16) | (h3 >>> 16);
        h3 = ((h3 << 16) | (l3 >>> 16)) ^ h2;
        l3 = moved ^ l2;

        sum = (l0 + l3) | 0;
        h0 = (h0 + h3 + carry(l0, l3, sum)) | 0;
        l0 = sum;
        moved = (l3 << 21) | (h3 >>> 11);
        h3 = ((h3 << 21) | (l3 >>> 11)) ^ h0;
        l3 = moved ^ l0;

        sum = (l2 + l1) | 0;
        top = (h2 + h1 + carry(l2, l1, sum)) | 0;
        moved = (l1 << 17) | (h1 >>> 15);
        h1 = ((h1 << 17) | (l1 >>> 15)) ^ top;
        l1 = moved ^ sum;
        l2 = top;
        h2 = sum;
      }
      l0 ^= low;
      h0 ^= high;
    }
    digest[0] = l0 ^ l1 ^ l2 ^ l3;
    digest[1] = h0 ^ h1 ^ h2 ^ h3;
  };
}

/** For whole numbers below 2^53. The % operator would call fmod(3), which takes ten times as long. */
const remainder = (number: number, divisor: number): number => number - Math.floor(number / divisor) * divisor;

/** The latest hash modulo `buckets`. */
export function digestBucket(buckets: number): number {
  const low = digest[0] as number;
  const high = (digest[1] as number) >>> 0;
  // In 16-bit steps, so that no product leaves the range that a double holds exactly.
  return remainder(remainder(high * 65536 + (low >>> 16), buckets) * 65536 + (low & 65535), buckets) | 0;
}
