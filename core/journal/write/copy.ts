// From the reader to the writer.

import type { Entry } from "../file/entry.ts";
import { FieldCache } from "../file/fields/field-cache.ts";
import { redact } from "../file/fields/redaction.ts";
import { RECORD_TEXT } from "../file/fields/rendered-fields.ts";
import { copyBytes } from "./bytes.ts";
import { Fields } from "./fields.ts";

/** The fields of one entry at a time, as a writer takes them. Damaged ones are left out, and noted in their file. */
export class EntryCopy extends FieldCache {
  readonly fields = new Fields(this.arena);
  readonly groups: readonly Fields[] = [this.fields];
  /** Whether redaction has changed any of them. */
  isRedacted = false;

  constructor({ redacts }: { redacts: boolean } = { redacts: false }) {
    super({
      readsOriginal: true,
      roleOf: () => 0,
      render(sink, original, name) {
        const payload = redacts ? redact(original, name.text) : original;
        const length = payload.end - payload.start;
        sink.reserve(length);
        copyBytes(payload.view, payload.start, sink.view, sink.length, length);
        sink.length += length;
        return Number(payload !== original);
      },
    });
  }

  override load(entry: Entry): void {
    super.load(entry);
    this.fields.unmark();
    this.isRedacted = false;
    for (let index = 0; index < this.count; index++) {
      const record = this.records[index] as number;
      this.fields.mark(record + RECORD_TEXT, record + RECORD_TEXT + this.length(record));
      if (this.number(record) !== 0) this.isRedacted = true;
    }
  }
}
