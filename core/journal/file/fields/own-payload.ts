// The quick way to a field that only one entry holds, as most messages are. journald writes it just before the entry.

import { CONTIGUOUS, pool, poolWords } from "../blocks.ts";
import type { Entry } from "../entry.ts";
import { Span } from "../file.ts";
import { COMPRESSION_MASK, DATA, DATA_ENTRY_COUNT, OBJECT_SIZE } from "../format.ts";

const span = new Span();

/** Undefined if the DATA object at `offset` is shared, compressed, far away or in doubt. Valid until the next read. */
export function ownPayload({ file, offset: entryOffset }: Entry, offset: number): Span | undefined {
  const room = entryOffset - offset;
  if (room > CONTIGUOUS || room <= 0 || (offset & 7) !== 0 || offset < file.header.size) return undefined;
  const at = file.blocks.position(offset);
  const words = poolWords;
  const size = words[(at + OBJECT_SIZE) >> 2] as number;
  const isOwn =
    ((words[at >> 2] as number) & (0xff | (COMPRESSION_MASK << 8))) === DATA &&
    words[(at + OBJECT_SIZE + 4) >> 2] === 0 &&
    words[(at + DATA_ENTRY_COUNT) >> 2] === 1;
  if (!isOwn || size <= file.dataPayload || size > room || entryOffset > file.blocks.size) return undefined;
  if (span.bytes !== pool) span.cover(pool);
  span.start = at + file.dataPayload;
  span.end = at + size;
  return span;
}
