// A C struct that holds pointers, for the other files of native/.

import { ptr } from "bun:ffi";
import type { StructLayout } from "./abi.ts";

/** What each struct points to, which must not be collected before it is. */
const referents = new WeakMap<Uint8Array, unknown>();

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
    else if (value instanceof Uint8Array && value.length > 0) record.writeBigUInt64LE(BigInt(addressOf(value)), at);
  }
  referents.set(record, members);
  return record;
}

/** Asking for its ArrayBuffer first moves a small array to where it will stay. */
function addressOf(bytes: Uint8Array): number {
  return ptr(bytes.buffer as ArrayBuffer) + bytes.byteOffset;
}

/** Structs side by side, as a C array. */
export function structArray(records: readonly Buffer[]): Buffer {
  const array = Buffer.concat(records);
  referents.set(array, records);
  return array;
}
