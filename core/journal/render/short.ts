// The one-line modes: short, its variants, and with-unit.

import { decodeBytes } from "../../../native/bytes.ts";
import type { ByteSink } from "../../text/byte-sink.ts";
import type { Entry } from "../file/entry.ts";
import { FieldCache } from "../file/fields/field-cache.ts";
import { type Clock, clockFor } from "./clock.ts";
import { writeExplanation } from "./explanation.ts";
import { documentationLink, fileLink } from "./links.ts";
import { writeLines, writePlainLines } from "./message.ts";
import { Literal } from "./numbers.ts";
import {
  type Colors,
  type Highlight,
  INFO,
  NO_MATCH,
  priorityColors,
  type Renderer,
  type RenderOptions,
} from "./options.ts";
import { NEWLINE } from "./printable.ts";
import { Senders } from "./senders.ts";
import { BLOB, FIT, HIDES_ENTRY, ONE_LINE, PLAIN_LINES, ROLES, ShortStyle } from "./short-fields.ts";

const SPACE = 0x20;
const ROLE_COUNT = Object.keys(ROLES).length;
const UNKNOWN_SENDER = new Literal(" unknown");
const COLON = new Literal(": ");

export class ShortRenderer implements Renderer {
  readonly #fields: FieldCache;
  readonly #clock: Clock;
  /** For each role, the entry's last record of it, or -1. */
  readonly #found = new Int32Array(ROLE_COUNT);
  /** Whether a message of one line goes out as it is. */
  readonly #isUnadorned: boolean;
  readonly #senders: Senders | undefined;

  /**
   * Further lines of a message line up with its first only roughly, as in systemd: it does not count " unknown",
   * counts a user unit as long as the unit, and counts what a NUL hides.
   */
  #extraIndent = 0;

  constructor(readonly options: RenderOptions) {
    this.#fields = new FieldCache(new ShortStyle(options));
    this.#clock = clockFor(options.mode, options.utc);
    this.#isUnadorned = options.palette === undefined && options.linkHost === undefined && this.#columns === undefined;
    if (this.#isUnadorned && options.explain === undefined) this.#senders = new Senders(this.#fields);
  }

  get #columns(): number | undefined {
    return this.options.showAll ? undefined : this.options.columns;
  }

  render(sink: ByteSink, entry: Entry, highlight: Highlight | undefined): void {
    const fields = this.#fields;
    const senders = this.#senders;
    fields.load(entry);
    if (senders?.lookUp() && senders.message >= 0 && fields.number(senders.message) === ONE_LINE) {
      const sourceTime = senders.sourceTime < 0 ? 0 : fields.number(senders.sourceTime);
      this.#clock.write(sink, entry, sourceTime || entry.realtime);
      senders.write(sink);
      fields.emit(sink, senders.message);
      sink.byte(NEWLINE);
    } else this.#renderInFull(sink, entry, highlight);
  }

  #renderInFull(sink: ByteSink, entry: Entry, highlight: Highlight | undefined): void {
    const fields = this.#fields;
    const found = this.#found;
    for (let role = 0; role < ROLE_COUNT; role++) found[role] = -1;
    for (let i = 0; i < fields.count; i++)
      found[fields.role(fields.records[i] as number)] = fields.records[i] as number;
    const message = found[ROLES.MESSAGE] as number;
    if (message < 0 || this.#number(ROLES.SYSLOG_IDENTIFIER) === HIDES_ENTRY) return;

    const lineStart = sink.length;
    this.#clock.write(sink, entry, this.#number(ROLES._SOURCE_REALTIME_TIMESTAMP) || entry.realtime);
    const senderStart = sink.length;
    this.#writeSender(sink);
    COLON.write(sink);
    this.#senders?.learn(sink, senderStart);
    if (this.#isUnadorned && fields.number(message) === ONE_LINE) {
      fields.emit(sink, message);
      sink.byte(NEWLINE);
    } else if (this.#isUnadorned && fields.number(message) === PLAIN_LINES)
      writePlainLines(sink, fields.text(message), sink.length - lineStart + this.#extraIndent);
    else this.#writeMessage(sink, entry, { senderWidth: sink.length - lineStart + this.#extraIndent, highlight });
    if ((found[ROLES.MESSAGE_ID] as number) >= 0) writeExplanation(sink, entry, this.options);
  }

  /** 0 if the entry lacks the field. */
  #number(role: number): number {
    const record = this.#found[role] as number;
    return record < 0 ? 0 : this.#fields.number(record);
  }

  #length(role: number): number {
    const verdict = this.#number(role);
    return verdict < FIT ? 0 : this.#fields.length(this.#found[role] as number) + verdict - FIT;
  }

  #text(role: number): string | undefined {
    return this.#number(role) === FIT ? decodeBytes(this.#fields.text(this.#found[role] as number)) : undefined;
  }

  /** Writes `before` and the field, if it is there and fit to show. */
  #writeField(sink: ByteSink, before: number, role: number): boolean {
    const verdict = this.#number(role);
    if (verdict < FIT) return false;
    sink.byte(before);
    this.#fields.emit(sink, this.#found[role] as number);
    this.#extraIndent += verdict - FIT;
    return true;
  }

  #writeSender(sink: ByteSink): void {
    this.#extraIndent = 0;
    this.#writeField(sink, SPACE, ROLES._HOSTNAME);
    const hasUnit = this.#writeField(sink, SPACE, ROLES._SYSTEMD_UNIT);
    const hasUserUnit = this.#writeField(sink, hasUnit ? 0x2f : SPACE, ROLES._SYSTEMD_USER_UNIT);
    const isNamed =
      hasUnit ||
      hasUserUnit ||
      this.#writeField(sink, SPACE, ROLES.SYSLOG_IDENTIFIER) ||
      this.#writeField(sink, SPACE, ROLES._COMM);
    if (hasUserUnit) this.#extraIndent += this.#length(ROLES._SYSTEMD_UNIT) - this.#length(ROLES._SYSTEMD_USER_UNIT);
    if (!isNamed) {
      UNKNOWN_SENDER.write(sink);
      this.#extraIndent -= UNKNOWN_SENDER.length;
    }
    if (this.#writeField(sink, 0x5b, ROLES._PID) || this.#writeField(sink, 0x5b, ROLES.SYSLOG_PID)) sink.byte(0x5d);
  }

  #colors(): Colors {
    const { palette } = this.options;
    const colors = priorityColors(
      palette,
      (this.#found[ROLES.PRIORITY] as number) < 0 ? INFO : this.#number(ROLES.PRIORITY),
    );
    const isAudit = palette !== undefined && this.#number(ROLES._TRANSPORT) === 1;
    return isAudit ? { on: palette.blue, highlight: colors.highlight, off: palette.reset } : colors;
  }

  #writeMessage(
    sink: ByteSink,
    entry: Entry,
    { senderWidth, highlight }: { senderWidth: number; highlight: Highlight | undefined },
  ): void {
    const { utf8, linkHost, palette, marker } = this.options;
    const record = this.#found[ROLES.MESSAGE] as number;
    const hasId = (this.#found[ROLES.MESSAGE_ID] as number) >= 0;
    const link = documentationLink(
      this.#text(ROLES.DOCUMENTATION) ?? (hasId ? this.options.documentationOf?.(entry) : undefined),
      utf8,
    );
    if (link !== undefined) sink.text(`${link.text} `);
    let message = this.#fields.text(record);
    if (this.#fields.number(record) === BLOB) {
      sink.copy(message);
      sink.byte(NEWLINE);
      return;
    }

    let match = palette && (highlight ?? NO_MATCH);
    // Shortening a message or marking it could cut through its link.
    const host = this.#columns === undefined && marker === undefined ? linkHost : undefined;
    const linked = fileLink(message, { path: this.#text(ROLES.CONFIG_FILE), host, match });
    if (linked !== undefined) ({ message, match } = linked);
    const indent = senderWidth + (link === undefined ? 0 : link.width + 1);
    writeLines(sink, message, {
      indent,
      columns: this.#columns,
      utf8,
      colors: this.#colors(),
      highlight: match,
      marker,
    });
  }
}
