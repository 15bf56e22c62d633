// -o verbose: the time and cursor, then every field on a line of its own.

import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import type { ByteSink } from "../../text/byte-sink.ts";
import type { Entry } from "../file/entry.ts";
import { FieldCache, type FieldStyle, UNWANTED } from "../file/fields/field-cache.ts";
import type { FieldName } from "../file/fields/field-name.ts";
import type { Span } from "../file/file.ts";
import { type Clock, clockFor, parseSourceTime } from "./clock.ts";
import { writeExplanation } from "./explanation.ts";
import { pathLink } from "./links.ts";
import { blobNote, MOST_BYTES, writeLines } from "./message.ts";
import { Literal, writeCursor } from "./numbers.ts";
import type { Renderer, RenderOptions } from "./options.ts";
import { copyIfPlain, isPrintable } from "./printable.ts";

const MARGIN = "    ";
const ORDINARY = 0;
const SOURCE_TIME = 1;
const MESSAGE_ID = 2;

interface Frame {
  start: Literal;
  /** After a plain value. */
  end: Literal;
  off: string;
  isLinked: boolean;
}

class VerboseStyle implements FieldStyle {
  /** By the ID of the name; undefined for a field that is read but not shown. */
  readonly #frames: (Frame | undefined)[] = [];

  constructor(readonly options: RenderOptions) {}

  roleOf({ text, id }: FieldName): number {
    const { fields, palette, linkHost } = this.options;
    const role = text === "_SOURCE_REALTIME_TIMESTAMP" ? SOURCE_TIME : text === "MESSAGE_ID" ? MESSAGE_ID : ORDINARY;
    if (fields?.includes(text) === false) return role === ORDINARY ? UNWANTED : role;
    // Fields with an underscore come from journald, and cannot be forged.
    const on = (text === "MESSAGE" ? palette?.bold : text.startsWith("_") ? palette?.green : "") ?? "";
    const off = on && (palette?.reset ?? "");
    const isLinked = text === "CONFIG_FILE" && linkHost !== undefined;
    this.#frames[id] = { start: new Literal(`${MARGIN}${on}${text}=`), end: new Literal(`\n${off}`), off, isLinked };
    return role;
  }

  render(sink: ByteSink, payload: Span, name: FieldName, role: number): number {
    const start = payload.start + name.prefixLength;
    const frame = this.#frames[name.id];
    if (frame !== undefined) {
      const isTooLong = this.options.columns !== undefined && payload.end - payload.start >= MOST_BYTES;
      frame.start.write(sink);
      if (!isTooLong && !frame.isLinked && this.options.marker === undefined && copyIfPlain(sink, payload, start))
        frame.end.write(sink);
      else this.#writeUnusual(sink, payload.bytes.subarray(start, payload.end), { name, frame, isTooLong });
    }
    return role === SOURCE_TIME ? parseSourceTime(payload, start) : 0;
  }

  #writeUnusual(
    sink: ByteSink,
    value: Buffer,
    { name, frame, isTooLong }: { name: FieldName; frame: Frame; isTooLong: boolean },
  ): void {
    const { showAll, linkHost = "" } = this.options;
    if (!showAll && (isTooLong || !isPrintable(value))) {
      sink.text(`${blobNote(value.length)}${frame.off}\n`);
      return;
    }
    const shown = frame.isLinked ? encodeBytes(pathLink(decodeBytes(value), linkHost)) : value;
    writeLines(sink, shown, {
      indent: MARGIN.length + name.prefixLength,
      marker: frame.isLinked ? undefined : this.options.marker,
    });
    sink.text(frame.off);
  }
}

export class VerboseRenderer implements Renderer {
  readonly #fields: FieldCache;
  readonly #clock: Clock;
  readonly #text: Record<"time" | "cursor" | "end", Literal>;

  constructor(readonly options: RenderOptions) {
    const { underline = "", reset = "" } = options.palette ?? {};
    // systemd uses this grey whatever the terminal has.
    const grey = options.palette === undefined ? "" : "\x1b[0;38:5:245m";
    this.#fields = new FieldCache(new VerboseStyle(options));
    this.#clock = clockFor(options.mode, options.utc);
    this.#text = {
      time: new Literal(underline),
      cursor: new Literal(`${reset} ${grey}[`),
      end: new Literal(`]${reset}\n`),
    };
  }

  render(sink: ByteSink, entry: Entry): void {
    const fields = this.#fields;
    fields.load(entry);
    const source = fields.first(SOURCE_TIME);
    this.#text.time.write(sink);
    this.#clock.write(sink, entry, (source >= 0 && fields.number(source)) || entry.realtime);
    this.#text.cursor.write(sink);
    writeCursor(sink, entry);
    this.#text.end.write(sink);
    fields.emitAll(sink);
    if (this.options.explain !== undefined && fields.first(MESSAGE_ID) >= 0)
      writeExplanation(sink, entry, this.options);
  }
}
