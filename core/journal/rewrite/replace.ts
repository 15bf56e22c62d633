// Writes a file anew without some of its entries, or with some of them redacted. Nothing is copied but what the
// remaining entries hold, so no trace of the rest stays.

import { Failure } from "../../../native/failure.ts";
import type { Guardian } from "../../fs/guardian.ts";
import { StagedFile } from "../../fs/staged.ts";
import { Entry } from "../file/entry.ts";
import { ChainedList } from "../file/entry-list.ts";
import { isRedacting } from "../file/fields/redaction.ts";
import { BUCKET_SIZE } from "../file/format.ts";
import type { OffsetSet } from "../file/offset-set.ts";
import { EntryCopy } from "../write/copy.ts";
import { createWriter, formatOf } from "../write/open.ts";
import { Sequence } from "../write/sequence.ts";
import { Census } from "./census.ts";
import { type Original, Refusal } from "./original.ts";

const PROGRESS_STEP = 1024;
const LARGE_FILE = 64 * 1024 * 1024;

export interface Replacement {
  matches: OffsetSet;
  guardian: Guardian;
  onProgress(fraction: number): void;
}

/** `isOrdered` is false if entries have become neighbours between which the monotonic clock goes back. */
export function replaceFile(
  original: Original,
  { matches, guardian, onProgress }: Replacement,
): { isOrdered: boolean } {
  const { journal } = original;
  const { header } = journal;
  // Nothing that follows makes garbage, so the tables of the verification would stay until the end.
  if (journal.blocks.size > LARGE_FILE) Bun.gc(true);
  const keepsMatches = isRedacting();
  const list = ChainedList.ofFile(journal);
  const entry = new Entry(journal);
  const census = new Census();
  for (let index = 0; index < list.length; index++)
    if (keepsMatches || !matches.has(list.at(index))) census.add(entry.load(list.at(index)));
  const { dataBuckets, fieldBuckets } = census.buckets;
  const isOffline = header.state === "offline";

  using staged = new StagedFile(original.path, guardian);
  original.passOnFlags(staged.file);
  using writer = createWriter(staged.file, {
    format: formatOf(header),
    machineId: header.id("machineId"),
    sequence: new Sequence(header.seqnumId),
    // A file that may be appended to keeps its room to grow.
    dataBuckets: Math.max(dataBuckets, isOffline ? Math.floor(header.number("dataTableSize") / BUCKET_SIZE) : 0),
    fieldBuckets,
    isUnseen: true,
  });
  const [plain, redacted] = [new EntryCopy(), new EntryCopy({ redacts: true })];
  let isOrdered = true;
  for (let index = 0; index < list.length; index++) {
    if (index % PROGRESS_STEP === 0) onProgress(index / list.length);
    const isMatch = matches.has(list.at(index));
    if (isMatch && !keepsMatches) continue;
    const copy = isMatch ? redacted : plain;
    copy.load(entry.load(list.at(index)));
    if (journal.damage !== undefined) throw new Refusal(journal.damage.message.replace(journal.path, "it"));
    if (writer.turnsMonotonicBack(entry)) isOrdered = false;
    if (!writer.append(entry, copy.groups, "cursor"))
      throw new Failure(`Cannot write ${original.path}: it would be too large for its format`);
  }
  writer.finish(isOffline ? "offline" : "archived");
  original.passOnStatus(staged.file);
  original.checkUnchanged();
  staged.replace();
  return { isOrdered };
}
