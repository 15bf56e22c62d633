// The loops over bytes that every field goes through, a word at a time.

/** Beyond this length, a copy pays for the view that the runtime's own loop needs. */
const LONG_COPY = 256;

/** A 64-bit number, exact up to 2^53. */
export function putNumber(view: DataView, at: number, value: number): void {
  // setUint32 with a value that the JIT holds as a double leaves the optimised code, on every call.
  view.setInt32(at, value | 0, true);
  view.setInt32(at + 4, (value / 2 ** 32) | 0, true);
}

export function getNumber(view: DataView, at: number): number {
  return view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export const bytesOf = (view: DataView, start: number, length: number): Buffer =>
  Buffer.from(view.buffer, view.byteOffset + start, length);

export function copyBytes(from: DataView, start: number, to: DataView, at: number, length: number): void {
  if (length > LONG_COPY) bytesOf(to, at, length).set(bytesOf(from, start, length));
  else if (length < 4) for (let i = 0; i < length; i++) to.setUint8(at + i, from.getUint8(start + i));
  else {
    for (let i = 0; i < length - 4; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
    to.setInt32(at + length - 4, from.getInt32(start + length - 4, true), true);
  }
}

function isSameEachByte(a: DataView, startA: number, b: DataView, startB: number, length: number): boolean {
  for (let i = 0; i < length; i++) if (a.getUint8(startA + i) !== b.getUint8(startB + i)) return false;
  return true;
}

export function isSameBytes(a: DataView, startA: number, b: DataView, startB: number, length: number): boolean {
  if (length < 4) return isSameEachByte(a, startA, b, startB, length);
  if (length < 8)
    return (
      a.getInt32(startA, true) === b.getInt32(startB, true) &&
      a.getInt32(startA + length - 4, true) === b.getInt32(startB + length - 4, true)
    );
  // A double is the widest load there is. Only for zeros and NaNs is its equality not that of its bytes.
  for (let i = length - 8; ; i = i > 8 ? i - 8 : 0) {
    const word = a.getFloat64(startA + i, true);
    if (!(Math.abs(word) > 0)) {
      if (!isSameEachByte(a, startA + i, b, startB + i, 8)) return false;
    } else if (word !== b.getFloat64(startB + i, true)) return false;
    if (i === 0) return true;
  }
}

/** Good in its top bits. It is easily made to collide, so it may only choose where a guess is kept. */
export function quickHash(view: DataView, start: number, end: number): number {
  if (end - start < 4) return view.getUint8(start) << 24;
  let hash = end - start;
  for (let at = start; at < end - 4; at += 4) hash = (((hash << 5) | (hash >>> 27)) + view.getInt32(at, true)) | 0;
  return Math.imul(Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) ^ view.getInt32(end - 4, true), 0x9e3779b1);
}

/** `array`, or a copy that holds at least `length` items. */
export function withRoom<T extends Int32Array | Float64Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, array.length * 2));
  larger.set(array);
  return larger;
}
