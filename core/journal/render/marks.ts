// Marks every match of some patterns in text for a terminal.

import type { ByteSink } from "../../text/byte-sink.ts";
import type { Stretches } from "../../text/find-all.ts";

/** Reverse video, which shows whatever colour the text has and leaves it as it is. */
const [MARK_ON, MARK_OFF] = ["\x1b[7m", "\x1b[27m"];

export type Marker = (text: Buffer) => Stretches | undefined;

/** Copies `text` from `start` up to `end`. */
export function copyMarked(
  sink: ByteSink,
  text: Buffer,
  { marks = [], start = 0, end = text.length }: { marks?: Stretches | undefined; start?: number; end?: number },
): void {
  let done = start;
  for (const [from, to] of marks) {
    if (to <= done || from >= end) continue;
    sink.copy(text, done, Math.max(done, from));
    sink.text(MARK_ON);
    sink.copy(text, Math.max(done, from), Math.min(to, end));
    sink.text(MARK_OFF);
    done = Math.min(to, end);
  }
  sink.copy(text, done, Math.max(done, end));
}
