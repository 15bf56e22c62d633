// From the reader to the writer.

import { Damage } from "../file/damage.ts";
import type { Entry } from "../file/entry.ts";
import { nameOf } from "../file/field-name.ts";
import { hasTrueHash } from "../file/salvage.ts";
import { copyBytes } from "./bytes.ts";
import type { Fields } from "./fields.ts";

/** Replaces `fields` with those of `entry`. Damaged ones are left out, and noted in the entry's file. */
export function readFields(entry: Entry, fields: Fields): void {
  const { file, itemCount } = entry;
  const { sink } = fields;
  fields.clear();
  for (let index = 0; index < itemCount; index++) {
    try {
      const offset = entry.item(index);
      if (file.damage !== undefined && !hasTrueHash(file, offset)) continue;
      const payload = file.payload(offset);
      if (nameOf(payload) === undefined) throw file.damaged(offset, "a field has no valid name");
      const length = payload.end - payload.start;
      sink.reserve(length);
      copyBytes(payload.view, payload.start, sink.view, sink.length, length);
      fields.mark(sink.length, sink.length + length);
      sink.length += length;
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      file.damage ??= error;
    }
  }
  if (fields.count < itemCount) file.incompleteEntries++;
}
