// -o csv: RFC 4180, with a column for each chosen field.

import { decodeBytes } from "../../../native/bytes.ts";
import type { ByteSink } from "../../text/byte-sink.ts";
import { csvCell } from "../../text/csv.ts";
import { type Entry, MONOTONIC, REALTIME, SEQNUM } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";
import type { Span } from "../file/file.ts";
import { clockFor } from "./clock.ts";
import { Literal, PerBoot, writeCursor, writeStampDecimal } from "./numbers.ts";
import type { Renderer, RenderOptions } from "./options.ts";
import { copyIfPlain } from "./printable.ts";

const DEFAULT_COLUMNS = ["__TIME", "_HOSTNAME", "SYSLOG_IDENTIFIER", "_PID", "PRIORITY", "MESSAGE"];
const [QUOTE, COMMA, SEMICOLON] = [0x22, 0x2c, 0x3b];
const END_OF_ROW = new Literal("\r\n");

export const csvColumns = ({ fields }: Pick<RenderOptions, "fields">): readonly string[] => fields ?? DEFAULT_COLUMNS;

type Cell = (sink: ByteSink, entry: Entry) => void;

/** The columns that come from the entry itself. */
function stampCells(utc: boolean): Readonly<Record<string, Cell>> {
  const clock = clockFor("short-iso-precise", utc);
  const ids = new PerBoot((seqnumId, bootId) => ({ sequence: new Literal(seqnumId), boot: new Literal(bootId) }));
  return {
    __TIME: (sink, entry) => clock.write(sink, entry, entry.realtime),
    __CURSOR(sink, entry) {
      sink.byte(QUOTE);
      writeCursor(sink, entry);
      sink.byte(QUOTE);
    },
    __REALTIME_TIMESTAMP: (sink, entry) => writeStampDecimal(sink, entry, REALTIME),
    __MONOTONIC_TIMESTAMP: (sink, entry) => writeStampDecimal(sink, entry, MONOTONIC),
    __SEQNUM: (sink, entry) => writeStampDecimal(sink, entry, SEQNUM),
    __SEQNUM_ID: (sink, entry) => ids.of(entry).sequence.write(sink),
    _BOOT_ID: (sink, entry) => ids.of(entry).boot.write(sink),
  };
}

/** Most values start with a letter or digit and need no quotes. */
function writeValue(sink: ByteSink, payload: Span, start: number): void {
  const { bytes, end } = payload;
  let isBare = start < end && (bytes[start] as number) >= 0x2f && bytes[start] !== 0x3d && bytes[start] !== 0x40;
  for (let at = start; at < end && isBare; at++)
    isBare = bytes[at] !== COMMA && bytes[at] !== SEMICOLON && bytes[at] !== QUOTE;
  if (!isBare || !copyIfPlain(sink, payload, start)) sink.text(csvCell(decodeBytes(bytes, start, end)));
}

export class CsvRenderer implements Renderer {
  readonly #fields: FieldCache;
  readonly #cells: Cell[];

  constructor(options: RenderOptions) {
    const columns = csvColumns(options);
    const fromStamp = new Map(Object.entries(stampCells(options.utc)));
    this.#fields = new FieldCache({
      roleOf: ({ text }) => (columns.includes(text) ? columns.indexOf(text) : UNWANTED),
      render(sink, payload, name) {
        writeValue(sink, payload, payload.start + name.prefixLength);
        return 0;
      },
    });
    this.#cells = columns.map((name, role) => fromStamp.get(name) ?? ((sink) => this.#writeField(sink, role)));
  }

  render(sink: ByteSink, entry: Entry): void {
    const cells = this.#cells;
    const start = sink.length;
    this.#fields.load(entry);
    for (let column = 0; column < cells.length; column++) {
      if (column > 0) sink.byte(COMMA);
      (cells[column] as Cell)(sink, entry);
    }
    // Readers pass over an empty line.
    if (sink.length === start) sink.text('""');
    END_OF_ROW.write(sink);
  }

  #writeField(sink: ByteSink, role: number): void {
    const fields = this.#fields;
    let count = 0;
    for (let i = 0; i < fields.count; i++) if (fields.role(fields.records[i] as number) === role) count++;
    if (count === 1) fields.emit(sink, fields.first(role));
    else if (count > 1) this.#writeRepeated(sink, role);
  }

  /** The values of a repeated field are the lines of one cell. */
  #writeRepeated(sink: ByteSink, role: number): void {
    const fields = this.#fields;
    const cells = [...fields.records.subarray(0, fields.count)]
      .filter((record) => fields.role(record) === role)
      .map((record) => fields.text(record).toString());
    sink.text(`"${cells.map((cell) => (cell.startsWith('"') ? cell.slice(1, -1) : cell)).join("\n")}"`);
  }
}
