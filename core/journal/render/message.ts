// Lays out a value that is more than one plain line, or has to fit a width.

import type { ByteSink } from "../../text/byte-sink.ts";
import { formatBytes } from "../../text/size.ts";
import { copyMarked, type Marker } from "./marks.ts";
import { type Colors, type Highlight, NO_COLORS } from "./options.ts";
import { NEWLINE, upTo } from "./printable.ts";

/** When fitting a width, a message ends after this many lines or bytes. Other fields this long are left out. */
const MOST_LINES = 3;
export const MOST_BYTES = 300;

const TAB_AS_SPACES = " ".repeat(8);
// Colour sequences, operating system commands such as links, carriage returns that end a line, and tabs.
// Any other escape stays, with the character after it.
const DECORATION = /\x1b\[[\d;]*m|\x1b\][ -~]*(?:\x07|\x1b\\)|(\x1b[^[\]])|(?<!\r)\r+(?=\n|$)|\t/g;

export const blobNote = (size: number): string => `[${formatBytes(size)} blob data]`;

/** The message without what programs add for terminals. */
export function undecorated(message: Buffer): Buffer {
  const text = message
    .toString("latin1")
    .replace(DECORATION, (found, kept = "") => (found === "\t" ? TAB_AS_SPACES : kept));
  return Buffer.from(text, "latin1");
}

/** systemd's table of wide characters has only the oldest emoji. */
function widthOf(character: string): number {
  const isNewerEmoji = /[^\u{1f300}-\u{1f567}]/u.test(character) && /\p{Emoji_Presentation}/u.test(character);
  return Bun.stringWidth(character) > 1 && !isNewerEmoji ? 2 : 1;
}

/** How many of `characters` fit in `room` columns, and how many columns they take. */
function fitting(characters: readonly string[], room: number): [count: number, width: number] {
  let width = 0;
  let count = 0;
  for (; count < characters.length && width + widthOf(characters[count] as string) <= room; count++)
    width += widthOf(characters[count] as string);
  return [count, width];
}

/** Cuts a line down to `width` columns, with an ellipsis `percent` of the way along. */
function ellipsized(line: string, { width, percent, utf8 }: { width: number; percent: number; utf8: boolean }): string {
  if (/^[\0-\x7f]*$/.test(line)) {
    if (line.length <= width) return line;
    const mark = utf8 ? "…" : "...";
    const kept = width - mark.length;
    const head = Math.floor((kept * percent + 50) / 100);
    return line.slice(0, head) + mark + line.slice(line.length - (kept - head));
  }
  const characters = [...line];
  if (fitting(characters, width)[0] === characters.length) return line;
  const [head, headWidth] = fitting(characters, Math.floor(((width - 1) * percent) / 100));
  const [tail] = fitting(characters.toReversed(), width - 1 - headWidth);
  return `${characters.slice(0, head).join("")}…${characters.slice(characters.length - tail).join("")}`;
}

export interface LineLayout {
  /** The column that the first line starts in, and the others are indented to. */
  indent: number;
  columns?: number | undefined;
  utf8?: boolean;
  colors?: Colors;
  highlight?: Highlight | undefined;
  marker?: Marker | undefined;
}

function writeWhole(
  sink: ByteSink,
  line: Buffer,
  lineStart: number,
  { colors = NO_COLORS, highlight, marker }: LineLayout,
): void {
  const marks = marker?.(line);
  const copyUpToNul = (start: number, end = line.length): void =>
    copyMarked(sink, line, { marks, start, end: start + upTo(line.subarray(start, end), 0).length });
  if (highlight === undefined || highlight.start < lineStart || highlight.start >= line.length) {
    copyUpToNul(0);
    return;
  }
  copyUpToNul(0, highlight.start);
  sink.text(colors.highlight);
  copyUpToNul(highlight.start, highlight.end);
  if (highlight.end < line.length) sink.text(colors.on);
  copyUpToNul(Math.min(highlight.end, line.length));
}

function writeShortened(sink: ByteSink, text: string, { marker }: LineLayout): void {
  const line = Buffer.from(text);
  copyMarked(sink, line, { marks: marker?.(line) });
}

/** As writeLines with nothing but an indent, for a value that has no NUL. It makes no garbage. */
export function writePlainLines(sink: ByteSink, value: Buffer, indent: number): void {
  sink.reserve(value.length + 1);
  let { bytes, length } = sink;
  for (let at = 0; at < value.length; at++) {
    const byte = value[at] as number;
    bytes[length++] = byte;
    if (byte !== NEWLINE || at + 1 === value.length) continue;
    sink.length = length;
    sink.reserve(indent + value.length - at);
    bytes = sink.bytes;
    for (const end = length + indent; length < end; length++) bytes[length] = 0x20;
  }
  sink.length = length;
  if (value.at(-1) !== NEWLINE) sink.byte(NEWLINE);
}

/** Writes the lines of `value`, each with a newline. A line ends at a NUL. */
export function writeLines(sink: ByteSink, value: Buffer, layout: LineLayout): void {
  const { indent, columns, utf8 = true, colors = NO_COLORS } = layout;
  const room = columns === undefined ? Number.POSITIVE_INFINITY : columns - indent;
  if (value.length === 0) sink.byte(NEWLINE);
  for (let start = 0, number = 1; start < value.length; number++) {
    const line = upTo(value.subarray(start), NEWLINE);
    const next = start + line.length + 1;
    const isLastShown = columns !== undefined && (number === MOST_LINES || next >= MOST_BYTES);
    if (room < 3 && (isLastShown || line.length + 1 >= room)) sink.text("...\n");
    else {
      sink.text(" ".repeat(number > 1 ? indent : 0) + colors.on);
      if (!isLastShown && line.length + 1 < room) writeWhole(sink, line, start, layout);
      else if (line.length + 3 < room) writeShortened(sink, `${line}...`, layout);
      else
        writeShortened(
          sink,
          ellipsized(line.toString(), { width: room, percent: isLastShown ? 100 : 90, utf8 }),
          layout,
        );
      sink.text(`${colors.off}\n`);
    }
    if (isLastShown) return;
    start = next;
  }
}
