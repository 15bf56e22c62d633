// -o json and its variants: https://systemd.io/JOURNAL_EXPORT_FORMATS

import type { ByteSink } from "../../text/byte-sink.ts";
import { type Entry, MONOTONIC, REALTIME, SEQNUM } from "../file/entry.ts";
import { FieldCache, type FieldStyle, UNWANTED } from "../file/fields/field-cache.ts";
import type { FieldName } from "../file/fields/field-name.ts";
import type { Span } from "../file/file.ts";
import { Literal, PerBoot, writeCursor, writeDecimal, writeStampDecimal } from "./numbers.ts";
import type { Renderer, RenderOptions } from "./options.ts";
import { copyEscapedIfAscii, isPrintable, NEWLINE, TAB } from "./printable.ts";

/** A field of this size or more is null, unless all is to be shown. */
const OVERSIZED = 4096;

const FRAMES: Readonly<Record<string, [string, string]>> = {
  "json-sse": ["data: ", "\n\n"],
  "json-seq": ["\x1e", "\n"],
};

/** The punctuation of one variant. */
function layoutOf({ mode, palette }: RenderOptions) {
  const isPretty = mode === "json-pretty";
  const [before, after] = FRAMES[mode] ?? ["", "\n"];
  const { green = "", bold = "", boldBlue = "", reset = "" } = palette ?? {};
  const line = (depth: number): string => (isPretty ? `\n${"\t".repeat(depth)}` : "");
  const [open, close] = [`"${green}`, `${reset}"`];
  const key = (name: string): string => `${line(1)}${open}${name}${close}${isPretty ? " : " : ":"}`;
  return { isPretty, before, after, line, open, close, key, null: `${bold}null${reset}`, number: boldBlue, reset };
}

function writeEscaped(sink: ByteSink, text: Buffer): void {
  sink.reserve(text.length * 2);
  const { bytes } = sink;
  let at = sink.length;
  for (let i = 0; i < text.length; i++) {
    const byte = text[i] as number;
    if (byte === 0x22 || byte === 0x5c || byte < 0x20) bytes[at++] = 0x5c;
    bytes[at++] = byte === NEWLINE ? 0x6e : byte === TAB ? 0x74 : byte;
  }
  sink.length = at;
}

/** Renders a field as `,"NAME":value`; its role is the ID of its name, and its number the length of the key. */
class JsonStyle implements FieldStyle {
  readonly #keys: Literal[] = [];
  readonly #open: Literal;
  readonly #close: Literal;
  readonly #betweenBytes: Literal;

  constructor(
    readonly options: RenderOptions,
    readonly layout: ReturnType<typeof layoutOf>,
  ) {
    this.#open = new Literal(layout.open);
    this.#close = new Literal(layout.close);
    this.#betweenBytes = new Literal(`${layout.reset},${layout.line(2)}${layout.number}`);
  }

  roleOf({ text, id }: FieldName): number {
    // The boot ID is taken from the entry itself, which always has one.
    if (text === "_BOOT_ID" || this.options.fields?.includes(text) === false) return UNWANTED;
    this.#keys[id] = new Literal(`,${this.layout.key(text)}`);
    return id;
  }

  render(sink: ByteSink, payload: Span, name: FieldName): number {
    const key = this.#keys[name.id] as Literal;
    key.write(sink);
    if (payload.end - payload.start >= OVERSIZED && !this.options.showAll) {
      sink.text(this.layout.null);
      return key.length;
    }
    const start = payload.start + name.prefixLength;
    this.#open.write(sink);
    if (copyEscapedIfAscii(sink, payload, start)) this.#close.write(sink);
    else this.#finishUnusual(sink, payload.bytes.subarray(start, payload.end));
    return key.length;
  }

  #finishUnusual(sink: ByteSink, value: Buffer): void {
    if (isPrintable(value)) {
      writeEscaped(sink, value);
      this.#close.write(sink);
      return;
    }
    const { line, number, reset } = this.layout;
    sink.length -= this.#open.length;
    sink.text(`[${line(2)}${number}`);
    for (let i = 0; i < value.length; i++) {
      if (i > 0) this.#betweenBytes.write(sink);
      writeDecimal(sink, value[i] as number);
    }
    sink.text(`${reset}${line(1)}]`);
  }
}

export class JsonRenderer implements Renderer {
  readonly #layout: ReturnType<typeof layoutOf>;
  readonly #fields: FieldCache;
  readonly #text: Record<"cursor" | "realtime" | "monotonic" | "seqnum" | "end", Literal>;
  readonly #ids: PerBoot<Literal>;
  /** For each name, the number of the latest entry that had it. */
  #seenIn = new Int32Array(256);
  #entryNumber = 0;

  constructor(options: RenderOptions) {
    const layout = layoutOf(options);
    const { before, after, line, key, open, close } = layout;
    const member = (name: string): string => `${close},${key(name)}${open}`;
    this.#layout = layout;
    this.#fields = new FieldCache(new JsonStyle(options, layout));
    this.#text = {
      cursor: new Literal(`${before}{${key("__CURSOR")}${open}`),
      realtime: new Literal(member("__REALTIME_TIMESTAMP")),
      monotonic: new Literal(member("__MONOTONIC_TIMESTAMP")),
      seqnum: new Literal(member("__SEQNUM")),
      end: new Literal(`${line(0)}}${after}`),
    };
    this.#ids = new PerBoot(
      (seqnumId, bootId) => new Literal(member("__SEQNUM_ID") + seqnumId + member("_BOOT_ID") + bootId + close),
    );
  }

  render(sink: ByteSink, entry: Entry): void {
    const fields = this.#fields;
    const text = this.#text;
    fields.load(entry);
    text.cursor.write(sink);
    writeCursor(sink, entry);
    text.realtime.write(sink);
    writeStampDecimal(sink, entry, REALTIME);
    text.monotonic.write(sink);
    writeStampDecimal(sink, entry, MONOTONIC);
    text.seqnum.write(sink);
    writeStampDecimal(sink, entry, SEQNUM);
    this.#ids.of(entry).write(sink);
    if (this.#hasRepeatedName()) this.#writeGrouped(sink);
    else fields.emitAll(sink);
    text.end.write(sink);
  }

  #hasRepeatedName(): boolean {
    const fields = this.#fields;
    const number = (this.#entryNumber % 0x7fffffff) + 1;
    this.#entryNumber = number;
    for (let i = 0; i < fields.count; i++) {
      const id = fields.role(fields.records[i] as number);
      if (id >= this.#seenIn.length) {
        this.#seenIn = new Int32Array(id * 2);
        return this.#hasRepeatedName();
      }
      if (this.#seenIn[id] === number) return true;
      this.#seenIn[id] = number;
    }
    return false;
  }

  /** An object cannot have a key twice, so the values of a repeated name form an array. */
  #writeGrouped(sink: ByteSink): void {
    const fields = this.#fields;
    const { line, isPretty } = this.#layout;
    for (const records of Map.groupBy(fields.records.subarray(0, fields.count), (record) =>
      fields.role(record),
    ).values()) {
      const first = records[0] as number;
      if (records.length === 1) {
        fields.emit(sink, first);
        continue;
      }
      const keyLength = fields.number(first);
      sink.copy(fields.text(first), 0, keyLength);
      for (const record of records) {
        const value = fields.text(record).subarray(keyLength);
        sink.text(`${record === first ? "[" : ","}${line(2)}`);
        sink.copy(isPretty ? Buffer.from(value.toString("latin1").replaceAll("\n", "\n\t"), "latin1") : value);
      }
      sink.text(`${line(1)}]`);
    }
  }
}
