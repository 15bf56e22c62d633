// Which entries of which files a deletion is about.

import { type Entry, REALTIME, XOR_HASH } from "../file/entry.ts";
import { FORWARD } from "../file/entry-list.ts";
import { isRedacting } from "../file/fields/redaction.ts";
import type { IndexedFile } from "../file/indexed-file.ts";
import { OffsetSet } from "../file/offset-set.ts";
import { EVERYTHING } from "../query/match.ts";
import type { Order } from "../query/order.ts";
import { FileStream } from "../query/stream.ts";
import { EntryCopy } from "../write/copy.ts";
import { Places } from "./places.ts";

const PROGRESS_STEP = 1024;

/** The offsets of entries, by their file. */
export type Matches = Map<IndexedFile, OffsetSet>;

const keyOf = ({ words }: Entry): number =>
  Math.imul((words[XOR_HASH] as number) + (words[REALTIME] as number), 0x9e3779b1) >>> 0;

/** Reading gives an entry that two files hold only once, but both copies have to go. */
function addCopies(places: Places, { order, onProgress }: { order: Order; onProgress(): void }): void {
  const { count } = places;
  // A hash table with chains of places, each stored plus one.
  const shift = Math.clz32(count);
  const heads = new Int32Array(2 ** (32 - shift));
  const earlier = new Int32Array(count);
  const keys = new Uint32Array(count);
  for (let index = 0; index < count; index++) {
    const key = keyOf(places.entryAt(index));
    keys[index] = key;
    earlier[index] = heads[key >>> shift] as number;
    heads[key >>> shift] = index + 1;
  }
  const compare = order.comparison();
  for (const file of order.files) {
    const stream = new FileStream(file, EVERYTHING);
    stream.direction = FORWARD;
    stream.moveTo(0);
    for (let seen = 0; stream.head !== undefined; stream.advance()) {
      const key = keyOf(stream.head);
      for (let index = (heads[key >>> shift] as number) - 1; index >= 0; index = (earlier[index] as number) - 1) {
        if (keys[index] !== key || places.fileAt(index) === file) continue;
        if (compare(places.entryAt(index), stream.head) === 0) places.add(stream.head);
      }
      if (++seen % PROGRESS_STEP === 0) onProgress();
    }
  }
}

/** Under redaction, only the entries that it changes count. */
export function findMatches(
  entries: { next(): Entry | undefined },
  options: { order: Order; onProgress(): void },
): Matches {
  const places = new Places();
  const copy = isRedacting() ? new EntryCopy({ redacts: true }) : undefined;
  const isAffected = (entry: Entry): boolean => {
    copy?.load(entry);
    return copy?.isRedacted ?? true;
  };
  // Every selected entry is looked for in the other files: a copy may hold text that this one has had redacted.
  for (let entry = entries.next(); entry !== undefined; entry = entries.next()) {
    places.add(entry);
    if (places.count % PROGRESS_STEP === 0) options.onProgress();
  }
  if (places.count > 0 && options.order.files.length > 1) addCopies(places, options);

  const matches: Matches = new Map();
  for (let index = 0; index < places.count; index++) {
    if (index % PROGRESS_STEP === 0) options.onProgress();
    if (!isAffected(places.entryAt(index))) continue;
    const file = places.fileAt(index);
    const offsets = matches.get(file) ?? matches.getOrInsert(file, new OffsetSet(file.blocks.size));
    if (!offsets.has(places.offsetAt(index))) offsets.add(places.offsetAt(index));
  }
  return matches;
}
