// Fields of an entry as plain values, for work that is done to few entries.

import { unlessDamaged } from "../damage.ts";
import type { Entry } from "../entry.ts";
import { nameOf } from "./field-name.ts";
import { redact } from "./redaction.ts";

/** The first value of the field `name`, copied. */
export function fieldValue(entry: Entry, name: string, { readsOriginal = false } = {}): Buffer | undefined {
  for (let index = 0; index < entry.itemCount; index++) {
    const payload = unlessDamaged(() => entry.file.payload(entry.item(index)));
    if (payload !== undefined && nameOf(payload)?.text === name)
      return Buffer.from((readsOriginal ? payload : redact(payload, name)).contents().subarray(name.length + 1));
  }
  return undefined;
}
