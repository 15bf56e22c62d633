// The field names and values that the files hold, from their indexes.

import { decodeBytes } from "../../../native/bytes.ts";
import { Damage } from "../file/damage.ts";
import { nameOf } from "../file/fields/field-name.ts";
import type { IndexedFile } from "../file/indexed-file.ts";

/** Calls `visit` with each DATA object of the field `name` and its value. After damage it starts the file again. */
export function forEachValue(file: IndexedFile, name: string, visit: (value: Buffer, offset: number) => void): void {
  file.recovering((index) => {
    for (const offset of index.valuesOf(name)) {
      const payload = file.payload(offset);
      if (nameOf(payload)?.text !== name) throw new Damage(file.path, offset, `a value of ${name} has another name`);
      visit(payload.bytes.subarray(payload.start + name.length + 1, payload.end), offset);
    }
  });
}

/** Each value once: file by file, newest first. */
export function distinctValues(files: readonly IndexedFile[], name: string): Set<string> {
  const values = new Set<string>();
  for (const file of files) forEachValue(file, name, (value) => values.add(decodeBytes(value)));
  return values;
}

export function distinctNames(files: readonly IndexedFile[]): Set<string> {
  return new Set(files.flatMap((file) => file.recovering((index) => [...index.fieldNames()])));
}
