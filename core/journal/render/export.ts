// -o export: https://systemd.io/JOURNAL_EXPORT_FORMATS

import type { ByteSink } from "../../text/byte-sink.ts";
import { type Entry, MONOTONIC, REALTIME, SEQNUM } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";
import type { FieldName } from "../file/fields/field-name.ts";
import type { Span } from "../file/file.ts";
import { Literal, PerBoot, writeCursor, writeStampDecimal } from "./numbers.ts";
import type { Renderer, RenderOptions } from "./options.ts";
import { copyIfPlain, isPrintable, NEWLINE } from "./printable.ts";

const CURSOR_KEY = new Literal("__CURSOR=");
const REALTIME_KEY = new Literal("\n__REALTIME_TIMESTAMP=");
const MONOTONIC_KEY = new Literal("\n__MONOTONIC_TIMESTAMP=");
const SEQNUM_KEY = new Literal("\n__SEQNUM=");

function writeUnusual(sink: ByteSink, payload: Buffer, name: FieldName): void {
  if (isPrintable(payload) && !payload.includes(NEWLINE)) {
    sink.copy(payload);
    return;
  }
  sink.text(`${name.text}\n`);
  sink.reserve(8);
  sink.length = sink.bytes.writeBigUInt64LE(BigInt(payload.length - name.prefixLength), sink.length);
  sink.copy(payload, name.prefixLength);
}

function renderField(sink: ByteSink, payload: Span, name: FieldName): number {
  if (!copyIfPlain(sink, payload, payload.start)) writeUnusual(sink, payload.contents(), name);
  sink.byte(NEWLINE);
  return 0;
}

export class ExportRenderer implements Renderer {
  readonly #fields: FieldCache;
  readonly #ids = new PerBoot((seqnumId, bootId) => new Literal(`\n__SEQNUM_ID=${seqnumId}\n_BOOT_ID=${bootId}\n`));

  constructor({ fields }: RenderOptions) {
    this.#fields = new FieldCache({
      roleOf: ({ text }) => (text === "_BOOT_ID" || fields?.includes(text) === false ? UNWANTED : 0),
      render: renderField,
    });
  }

  render(sink: ByteSink, entry: Entry): void {
    this.#fields.load(entry);
    CURSOR_KEY.write(sink);
    writeCursor(sink, entry);
    REALTIME_KEY.write(sink);
    writeStampDecimal(sink, entry, REALTIME);
    MONOTONIC_KEY.write(sink);
    writeStampDecimal(sink, entry, MONOTONIC);
    SEQNUM_KEY.write(sink);
    writeStampDecimal(sink, entry, SEQNUM);
    this.#ids.of(entry).write(sink);
    this.#fields.emitAll(sink);
    sink.byte(NEWLINE);
  }
}
