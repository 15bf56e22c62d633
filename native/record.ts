// C structs that hold pointers, for the other files of native/.
//
// An address goes stale in two ways: the array is collected, or it moves, which a small one does when its
// ArrayBuffer or a subarray is first asked for. So Bun's ptr() is called only here.

import { type Pointer, ptr } from "bun:ffi";
import type { StructLayout } from "./abi.ts";

type Bytes = NodeJS.TypedArray;

/** What each struct points to, by the place of the pointer. Keyed by memory, so that any view of a struct will do. */
const referents = new WeakMap<ArrayBufferLike, Map<number, unknown>>();
/** Gives empty arrays an address. */
const NOTHING = new Uint8Array(new ArrayBuffer(1));
const held: unknown[] = [];

/** Where the bytes are and will stay. The caller keeps them alive: in a field, or by setPointer() or holding(). */
export function addressOf(bytes: Bytes): Pointer {
  return bytes.buffer.byteLength > 0 && bytes.length > 0 ? ptr(bytes) : ptr(NOTHING);
}

function retain(record: Buffer, offset: number, referent: unknown): void {
  const known = referents.get(record.buffer) ?? new Map<number, unknown>();
  referents.set(record.buffer, known.set(record.byteOffset + offset, referent));
}

/** Stores the address of `target`, or NULL if it is missing or empty. It then lives as long as the record does. */
export function setPointer(record: Buffer, offset: number, target: Bytes | undefined): void {
  record.writeBigUInt64LE(target?.length ? BigInt(addressOf(target)) : 0n, offset);
  retain(record, offset, target);
}

/** For bytes whose address a C library keeps from one call to the next: they stay in place until this is disposed of. */
export function holding(bytes: Bytes): Disposable {
  addressOf(bytes);
  held.push(bytes);
  return { [Symbol.dispose]: () => void held.splice(held.lastIndexOf(bytes), 1) };
}

/** A number fills 32 bits and a bigint 64; bytes are pointed to. Members that are left out are zero. */
export function fillStruct<Field extends string>(
  layout: StructLayout<Field>,
  members: Partial<Record<NoInfer<Field>, number | bigint | Uint8Array | undefined>>,
): Buffer {
  const record = Buffer.alloc(layout.size);
  for (const [field, value] of Object.entries(members)) {
    const at = layout.offsets[field as Field];
    if (typeof value === "number") record.writeUInt32LE(value, at);
    else if (typeof value === "bigint") record.writeBigUInt64LE(value, at);
    else if (value instanceof Uint8Array) setPointer(record, at, value);
  }
  return record;
}

/** Structs side by side, as a C array. */
export function structArray(records: readonly Buffer[]): Buffer {
  const array = Buffer.concat(records);
  retain(array, -1, [...records]);
  return array;
}
