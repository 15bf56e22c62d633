// -o cat: the message, or the chosen fields, as they are.

import type { ByteSink } from "../../text/byte-sink.ts";
import type { Stretches } from "../../text/find-all.ts";
import type { Entry } from "../file/entry.ts";
import { FieldCache, UNWANTED } from "../file/fields/field-cache.ts";
import { copyMarked } from "./marks.ts";
import {
  type Colors,
  type Highlight,
  INFO,
  NO_MATCH,
  parsePriority,
  priorityColors,
  type Renderer,
  type RenderOptions,
} from "./options.ts";
import { NEWLINE } from "./printable.ts";

function writeColored(
  sink: ByteSink,
  value: Buffer,
  { colors, match, marks }: { colors: Colors; match: Highlight | undefined; marks: Stretches | undefined },
): void {
  sink.text(colors.on);
  if (match !== undefined) {
    copyMarked(sink, value, { marks, end: match.start });
    sink.text(colors.highlight);
    copyMarked(sink, value, { marks, start: match.start, end: match.end });
    sink.text(colors.on);
  }
  copyMarked(sink, value, { marks, start: match?.end ?? 0 });
  sink.text(colors.off);
}

export class CatRenderer implements Renderer {
  readonly #fields: FieldCache;
  /** The fields to show, then PRIORITY if only the colours need it. A field's role is its place here. */
  readonly #names: string[];
  readonly #shownCount: number;
  /** One field, and no colours, which look up PRIORITY among all the records. */
  readonly #isSingle: boolean;

  constructor(readonly options: RenderOptions) {
    const shown = options.fields ?? ["MESSAGE"];
    this.#shownCount = shown.length;
    this.#names = [...new Set([...shown, ...(options.palette === undefined ? [] : ["PRIORITY"])])];
    this.#isSingle = shown.length === 1 && options.palette === undefined;
    this.#fields = new FieldCache({
      roleOf: ({ text }) => (this.#names.includes(text) ? this.#names.indexOf(text) : UNWANTED),
      render(sink, payload, name) {
        const start = payload.start + name.prefixLength;
        sink.copyFrom(payload.view, start, payload.end);
        return options.palette === undefined ? 0 : parsePriority(payload.bytes, start, payload.end);
      },
    });
  }

  render(sink: ByteSink, entry: Entry, highlight: Highlight | undefined): void {
    if (!this.#isSingle) this.#renderEach(sink, entry, highlight);
    else if (this.#fields.emitFirst(sink, entry)) sink.byte(NEWLINE);
  }

  #renderEach(sink: ByteSink, entry: Entry, highlight: Highlight | undefined): void {
    const fields = this.#fields;
    fields.load(entry);
    for (let role = 0; role < this.#shownCount; role++) {
      const record = fields.first(role);
      if (record < 0) continue;
      if (this.options.palette === undefined) fields.emit(sink, record);
      else {
        const value = fields.text(record);
        const match = this.#names[role] === "MESSAGE" ? (highlight ?? NO_MATCH) : undefined;
        writeColored(sink, value, { colors: this.#colors(), match, marks: this.options.marker?.(value) });
      }
      sink.byte(NEWLINE);
    }
  }

  #colors(): Colors {
    const record = this.#fields.first(this.#names.indexOf("PRIORITY"));
    return priorityColors(this.options.palette, record < 0 ? INFO : this.#fields.number(record));
  }
}
