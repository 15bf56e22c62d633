// As much of CBOR (RFC 8949) as CTAP2 uses. Maps are written in the order given.

export type Cbor = number | string | boolean | Buffer | Cbor[] | Map<Cbor, Cbor>;

const [FALSE, TRUE] = [0xf4, 0xf5];

function head(major: number, value: number): Buffer {
  if (value < 24) return Buffer.of((major << 5) | value);
  return value < 256 ? Buffer.of((major << 5) | 24, value) : Buffer.of((major << 5) | 25, value >> 8, value & 0xff);
}

export function encodeCbor(value: Cbor): Buffer {
  if (typeof value === "boolean") return Buffer.of(value ? TRUE : FALSE);
  if (typeof value === "number") return value < 0 ? head(1, -1 - value) : head(0, value);
  if (typeof value === "string") return Buffer.concat([head(3, Buffer.byteLength(value)), Buffer.from(value)]);
  if (Array.isArray(value)) return Buffer.concat([head(4, value.length), ...value.map(encodeCbor)]);
  if (value instanceof Map) return Buffer.concat([head(5, value.size), ...[...value].flat().map(encodeCbor)]);
  return Buffer.concat([head(2, value.length), value]);
}

export function decodeCbor(bytes: Buffer): Cbor {
  let at = 0;
  function take(length: number): Buffer {
    at += length;
    return bytes.subarray(at - length, at);
  }
  function item(): Cbor {
    const first = take(1).readUInt8();
    if (first === FALSE || first === TRUE) return first === TRUE;
    const width = (first & 31) < 24 ? 0 : 1 << ((first & 31) - 24);
    const length = width === 0 ? first & 31 : take(width).readUIntBE(0, width);
    const readers = [
      () => length,
      () => -1 - length,
      () => take(length),
      () => take(length).toString(),
      () => Array.from({ length }, item),
      () => new Map(Array.from({ length }, () => [item(), item()] as const)),
    ];
    return (readers[first >> 5] as () => Cbor)();
  }
  return item();
}
